import { basename, join } from 'node:path';
import { Fault, isFault } from '../../base/fault.ts';
import type { Command, Program, Step } from '../../language/program.ts';
import type { Symbols } from '../../model/work.ts';
import { claimsOfPaths } from '../../store/claims.ts';
import { programOf } from '../queue/programs.ts';
import type { Run } from '../run/run.ts';
import type { Unsendable } from '../run/stops.ts';
import { isAlike, keptArrival, whereNow } from './arrival.ts';
import { heldElsewhere } from './keep.ts';

// An arrival that is no longer at its path may still be delivered: from its watch's new folder, or from custody.

/** The folder may have been moved, and the watch's path mended, while the entry waited. */
export async function followMovedWatch(run: Run): Promise<void> {
  const { row, spec, cursor, context } = run;
  const { file } = spec;
  if (!file || file.source.partner !== undefined || row.path === null || spec.repeat) return;
  const watch = context.settings().watch.find(({ name }) => name === row.watch);
  if (!watch || watch.location.partner !== undefined || cursor.standIn?.kind === 'custody') return;
  const before = whereNow(run, file.source).path;
  // Nearly always so, and far cheaper than `join`.
  if (before === `${watch.location.path}/${row.path}`) return;
  const now = join(watch.location.path, row.path);
  if (now === before) return;
  const { local } = context.partners;
  if (await local.stat(before)) return;
  const found = await local.stat(now);
  if (found?.type !== 'file' || !isAlike(found.version, cursor.version ?? file.version)) return;
  cursor.standIn = {
    kind: 'moved',
    from: file.source.path.slice(0, -row.path.length),
    to: now.slice(0, -row.path.length),
  };
  cursor.version = found.version;
  run.note('moved', `Its watch has moved, and it is now ${now}`);
}

/** True if a newer version has taken the arrival's name, and custody has the one that was claimed. */
export async function switchToCustody(run: Run, cause: Unsendable, program: Program | undefined): Promise<boolean> {
  if (run.cursor.standIn?.kind === 'custody' || !run.spec.file) return false;
  const holding = await keptArrival(run);
  if (holding.is !== 'here' && holding.is !== 'elsewhere') return false;
  // Someone who deletes a file that waits does not want it sent.
  if (cause.state !== 'superseded' && !(await hasSuccessor(run))) return false;
  if (holding.is === 'elsewhere') throw heldElsewhere(holding.host);
  try {
    if (program) await withCommandsOn(run, program, holding.kept.path);
  } catch (error) {
    if (!isFault(error, 'invalid')) throw error;
    cause.message = `${cause.message}. ${error.message}`;
    return false;
  }
  run.cursor.standIn = { kind: 'custody' };
  run.cursor.sha256 = holding.kept.sha256;
  run.note('custody', 'A newer file has taken its name, so it goes from custody');
  return true;
}

async function hasSuccessor({ row: { watch, path, number }, context }: Run): Promise<boolean> {
  if (watch === null || path === null) return false;
  return (await claimsOfPaths(context.store, [{ watch, path }])).some((claim) => claim.number > number);
}

/** The Process, with its commands given the place where the arrival's bytes are now. Its copies keep their names. */
export async function withStandIn(run: Run, program: Program): Promise<Program> {
  const { standIn } = run.cursor;
  const source = run.spec.file?.source;
  if (standIn === undefined || source === undefined) return program;
  if (standIn.kind === 'moved') return withCommandsOn(run, program, whereNow(run, source).path);
  const holding = await keptArrival(run);
  return holding.is === 'here' ? withCommandsOn(run, program, holding.kept.path) : program;
}

async function withCommandsOn({ spec, cursor, context }: Run, program: Program, path: string): Promise<Program> {
  const { work, file } = spec;
  if (work?.kind !== 'process' || !file || file.source.partner !== undefined) return program;
  const old = file.source.path;
  const folderOf = (of: string): string => of.slice(0, -basename(of).length);
  const moved = new Map([
    [old, path],
    [folderOf(old), folderOf(path)],
  ]);
  const symbols: Symbols = Object.fromEntries(
    Object.entries(work.symbols).map(([name, pieces]) => [
      name,
      pieces.map((piece) =>
        piece.kind === 'path' ? { ...piece, value: moved.get(piece.value) ?? piece.value } : piece,
      ),
    ]),
  );
  const other = await programOf(context.store, { ...work, symbols });
  const steps = program.steps.map((step, index): Step => {
    const twin = other.steps[index] as Step;
    if (cursor.codes[index] !== undefined || ('side' in step && step.side !== 'pnode')) return step;
    if (cursor.standIn?.kind !== 'moved') {
      if (step.kind === 'submit' && JSON.stringify(step) !== JSON.stringify(twin)) throw outlivesCustody();
      if (commandsOf(twin).some((command) => command?.display.includes(old))) throw outlivesCustody();
    }
    if (step.kind !== 'copy' || twin.kind !== 'copy') return twin;
    const end = (side: 'from' | 'to'): typeof step.from => (step[side].pipe ? twin[side] : step[side]);
    return { ...step, from: end('from'), to: end('to') };
  });
  return { ...program, steps };
}

function commandsOf(step: Step): (Command | undefined)[] {
  return step.kind === 'copy' ? [step.from.pipe, step.to.pipe] : 'command' in step ? [step.command] : [];
}

function outlivesCustody(): Fault {
  return new Fault('invalid', 'Its bytes are in custody, but a step of its Process needs them at the old path');
}
