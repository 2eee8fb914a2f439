import type { Program, Step } from '../../language/program.ts';
import { partnerOfSnode } from '../queue/places.ts';
import type { Run } from '../run/run.ts';
import { acceptRework, mayBeReworked } from '../source/arrival.ts';
import { keepUnproven } from '../source/keep.ts';
import { runCopy } from '../statements/copy.ts';
import { runIf } from '../statements/if.ts';
import { runJob } from '../statements/job.ts';
import { runSubmit } from '../statements/submit.ts';
import { runTask } from '../statements/task.ts';

/** Follows a Process from its top. Steps that have a code already are passed over, so none runs twice. */
export async function runProgram(run: Run, { steps, options }: Program): Promise<void> {
  const snode = partnerOfSnode(options.snode, run.context.settings());
  for (let index = 0; index < steps.length; ) {
    const step = steps[index] as Step;
    if (step.kind === 'jump') index = step.to;
    else if (step.kind === 'if') index = runIf({ run, step, index, snode });
    else {
      if (run.cursor.codes[index] === undefined) {
        run.throwIfAskedToStop();
        run.progress = { step: step.label ?? (step.kind === 'submit' ? 'submit' : `run ${step.kind}`), bytes: 0 };
        // A command may delete the source.
        if (step.kind !== 'copy') await keepUnproven(run, true);
        if (step.kind === 'copy') await runCopy({ run, step, index, snode });
        else if (step.kind === 'task') await runTask({ run, step, index, snode });
        else if (step.kind === 'job') await runJob({ run, step, index, snode });
        else await runSubmit({ run, step, index, snode });
        const reworks = step.kind !== 'copy' && mayBeReworked(run);
        if (reworks) await acceptRework(run);
        // A copy that failed has left no whole file from which a crash could tell that it is over.
        if ((reworks || run.cursor.codes[index] !== 0) && index + 1 < steps.length) await run.save();
      }
      index++;
    }
  }
}
