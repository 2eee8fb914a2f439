import type { Program, Step } from '../../language/program.ts';
import { partnerOfSnode } from '../queue/places.ts';
import type { Run } from '../run/run.ts';
import { acceptRework, mayBeReworked } from '../source/arrival.ts';
import { keepUnproven } from '../source/keep.ts';
import { noteAnswer } from '../statements/answer.ts';
import { runCopy } from '../statements/copy.ts';
import { runIf } from '../statements/if.ts';
import { runJob } from '../statements/job.ts';
import type { Statement } from '../statements/statement.ts';
import { runSubmit } from '../statements/submit.ts';
import { runTask } from '../statements/task.ts';
import { maskingSecrets } from './mask-secrets.ts';

/** Follows a Process from its top. Steps that have a code already are passed over, so none runs twice. */
export async function runProgram(run: Run, { steps, options, secrets }: Program): Promise<void> {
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
        const running = runStep({ run, step, index, snode });
        await (secrets ? maskingSecrets(run, secrets, running) : running);
        const reworks = step.kind !== 'copy' && mayBeReworked(run);
        if (reworks) await acceptRework(run);
        // A copy that failed has left no whole file from which a crash could tell that it is over.
        if ((reworks || run.cursor.codes[index] !== 0) && index + 1 < steps.length) await run.save();
      }
      index++;
    }
  }
}

async function runStep(statement: Statement<Exclude<Step, { kind: 'if' | 'jump' }>>): Promise<void> {
  const { run, step, index } = statement;
  if (step.kind === 'task') return runTask({ ...statement, step });
  if (step.kind === 'job') return runJob({ ...statement, step });
  if (step.kind === 'submit') return runSubmit({ ...statement, step });
  await runCopy({ ...statement, step });
  noteAnswer(statement, run.cursor.codes[index] ?? 0);
}
