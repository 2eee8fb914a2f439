import { dirname } from 'node:path';
import { isFault } from '../../base/fault.ts';
import { formatLocation, type Location } from '../../base/work.ts';
import type { Program } from '../../language/program.ts';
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

/**
 * Removes the temporary files of an entry that ends. Gives the local folders where a core that was only paused
 * could still leave one, for a later sweep.
 */
export async function removeLeftovers(run: Run, program: Program | undefined): Promise<string[]> {
  const { copies, crashed = [] } = run.cursor;
  const planned = crashed.length > 0 ? plannedCopies(run, program) : [];
  for (const { id, target } of planned.filter(({ done }) => !done)) {
    for (const token of crashed.map((generation) => tokenOf(run, id, generation))) {
      if (token !== copies[id]?.token) await discardQuietly(run, { target, token });
    }
  }
  for (const [id, state] of Object.entries(copies)) {
    if (state.staged) continue;
    if (await discardQuietly(run, state)) delete copies[id];
    else run.note('kept', `A hidden temporary file may be left beside ${formatLocation(state.target)}`);
  }
  return [
    ...new Set(
      planned.filter(({ target }) => remoteOf(target) === undefined).map(({ target }) => dirname(target.path)),
    ),
  ];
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
