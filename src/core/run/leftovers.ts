import { dirname } from 'node:path';
import { isFault } from '../../base/fault.ts';
import type { Program } from '../../language/program.ts';
import { formatLocation, type Location } from '../../model/work.ts';
import type { CopyState } from '../../store/cursor.ts';
import type { Leftover } from '../../store/leftovers.ts';
import { endsOf, inFolder, partnerOfSnode, remoteOf } from '../queue/places.ts';
import { matchId } from '../statements/wildcard-copy.ts';
import type { Run } from './run.ts';
import { discardQuietly, tokenOf, unstaged } from './temporary-files.ts';

interface Planned {
  id: string;
  target: Location;
  done: boolean;
}

/** For a cancel: a staged copy is taken back, unless it turns out to have been published already. */
export async function withdrawStaged(run: Run): Promise<void> {
  const { copies } = run.cursor;
  for (const [id, state] of Object.entries(copies)) {
    const { target, token, staged, record } = state;
    if (!staged || !record) continue;
    try {
      const { endpoint, path } = await run.reach(target);
      const gone = await endpoint.readStaged?.(path, token, run.signal).then(
        (source) => source.close().then(() => false),
        (error: unknown) => isFault(error, 'missing'),
      );
      // Half an append is worse than a whole one.
      if (gone || staged.ifExists === 'append') {
        await endpoint.publish(staged, true);
        delete copies[id];
        if (id === String(record.index)) run.finishStep(record.index, 0, record);
        else run.steps.push(record);
        continue;
      }
      if (gone === false) {
        copies[id] = unstaged(state);
        continue;
      }
    } catch (error) {
      if (!isFault(error)) throw error;
    }
    run.note('cancelled', `${formatLocation(target)} was complete, and may have been delivered already`);
    copies[id] = unstaged(state);
  }
  await run.save();
}

/** For a cancel: a task goes on when its dropgate dies, and nobody has rejoined it yet. */
export async function endStartedTask(run: Run, program: Program | undefined): Promise<void> {
  const { startedIn, codes } = run.cursor;
  if (startedIn === undefined || program === undefined) return;
  const { endAbandonedTask } = await import('../../endpoints/local/commands/commands.ts');
  for (const [index, { kind }] of program.steps.entries()) {
    if (kind !== 'task' || codes[index] !== undefined) continue;
    await endAbandonedTask(run.context.settings().state, run.roundKeyOf(index));
  }
}

/** Removes the temporary files of an entry that ends, and gives what is left for a later sweep. */
export async function removeLeftovers(run: Run, program: Program | undefined): Promise<Leftover[]> {
  const { copies, crashed = [] } = run.cursor;
  const planned = crashed.length > 0 ? plannedCopies(run, program) : [];
  const useless: CopyState[] = [];
  for (const { id, target } of planned.filter(({ done }) => !done)) {
    const tokens = crashed.map((generation) => tokenOf(run, id, generation));
    useless.push(...tokens.filter((token) => token !== copies[id]?.token).map((token) => ({ target, token })));
  }
  // Out of the cursor, so that a retry never resumes a file that the sweep is about to remove.
  for (const [id, state] of Object.entries(copies)) {
    if (state.staged) continue;
    useless.push(unstaged(state));
    delete copies[id];
  }
  const left: Leftover[] = planned
    .filter(({ target }) => remoteOf(target) === undefined)
    .map(({ target }) => ({ folder: dirname(target.path) }));
  for (const copy of useless) if (!(await discardQuietly(run, copy))) left.push({ copy });
  return left;
}

function plannedCopies({ spec, cursor, context }: Run, program: Program | undefined): Planned[] {
  const { codes, files = [] } = cursor;
  if (spec.work?.kind === 'send') {
    return spec.work.targets.map((target, index) => ({ id: String(index), target, done: codes[index] === 0 }));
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
    if (!step.from.wildcard) return [{ id: String(index), target: to, done }];
    if (done) return [{ id: '', target: inFolder(to, '*'), done }];
    return files.map(([name]) => ({ id: matchId(index, name), target: inFolder(to, name), done }));
  });
}
