import { dirname } from 'node:path';
import type { Program } from '../../language/program.ts';
import { isWhole } from '../../model/copy.ts';
import { needsParcel } from '../../model/steps.ts';
import type { Location } from '../../model/work.ts';
import { discardOrLeave, tokenOf } from '../copy/temporary-files.ts';
import { endsOf, inFolder, matchTarget, partnerOfSnode, remoteOf } from '../queue/places.ts';
import type { Run } from '../run/run.ts';
import { matchId, parcelCopies, parcelId } from '../statements/copy-ids.ts';
import { INDEX_OF } from '../statements/rule/indexes.ts';
import { taskKey } from '../statements/task.ts';

interface Planned {
  id: string;
  target: Location;
  done: boolean;
}

/** For a cancel: a task goes on when its dropgate dies, and nobody has rejoined it yet. */
export async function endStartedTask(run: Run, program: Program | undefined): Promise<void> {
  const { startedIn, codes } = run.cursor;
  if (startedIn === undefined) return;
  const { endAbandonedTask } = await import('../../endpoints/local/commands/commands.ts');
  const tasks = (program?.steps ?? []).flatMap(({ kind }, index) => (kind === 'task' ? [index] : []));
  for (const index of run.spec.steps?.run ? [INDEX_OF.run, ...tasks] : tasks) {
    if (codes[index] !== undefined) continue;
    await endAbandonedTask(run.context.settings().state, taskKey(run, index));
  }
}

/** Removes the temporary files of an entry that ends, and notes what is left for a later sweep. */
export async function removeLeftovers(run: Run, program: Program | undefined): Promise<void> {
  const { copies, crashed = [] } = run.cursor;
  for (const { id, target, done } of crashed.length > 0 ? plannedCopies(run, program) : []) {
    const remote = remoteOf(target) !== undefined;
    if (!remote) run.leave({ folder: dirname(target.path) });
    for (const generation of done ? [] : crashed) {
      const token = tokenOf(run, id, generation, remote);
      if (token !== copies[id]?.token) await discardOrLeave(run, { phase: 'abandoned', target, token });
    }
  }
  // Out of the cursor, so that a retry never resumes a file that the sweep is about to remove.
  for (const [id, state] of Object.entries(copies)) {
    if (isWhole(state)) continue;
    delete copies[id];
    await discardOrLeave(run, state);
  }
}

function plannedCopies({ spec, cursor, context }: Run, program: Program | undefined): Planned[] {
  const { codes, files = [] } = cursor;
  if (spec.work?.kind === 'send') {
    const { steps } = spec;
    return spec.work.targets.flatMap((target, index) => {
      const copies = steps && needsParcel(steps) ? parcelCopies(index, target, steps) : [{ id: String(index), target }];
      return copies.map((copy) => ({ ...copy, done: codes[index] === 0 }));
    });
  }
  const settings = context.settings();
  let snode: string | undefined;
  try {
    snode = partnerOfSnode(program?.options.snode, settings);
  } catch {
    // The partner has left the configuration, and its files are out of reach.
    return [];
  }
  return (program?.steps ?? []).flatMap((step, index): Planned[] => {
    if (step.kind !== 'copy' || step.to.pipe) return [];
    const { to } = endsOf(step, snode, settings.folder);
    const done = codes[index] === 0;
    if (!step.from.wildcard)
      return [{ id: step.transform ? parcelId(index, undefined, '') : String(index), target: to, done }];
    if (done) return [{ id: '', target: inFolder(to, '*'), done }];
    return files.map(([name]) => ({ id: matchId(index, name), target: matchTarget(to, name, step.to), done }));
  });
}
