import { dirname, sep } from 'node:path';
import { Fault } from '../../../base/fault.ts';
import type { TaskStep } from '../../../language/program.ts';
import { pathBeside } from '../../../model/steps.ts';
import type { Location, Piece } from '../../../model/work.ts';
import { commandOf } from '../../../rules/plan-steps.ts';
import type { Kept } from '../../custody/custody.ts';
import type { Run } from '../../run/run.ts';
import { acceptRework, arrivalPart, whereNow } from '../../source/arrival.ts';
import { keptSource } from '../../source/open-content.ts';
import { runTask } from '../task.ts';
import { INDEX_OF } from './indexes.ts';
import { checkSet } from './set.ts';

/** EX_TEMPFAIL */
const TRY_LATER = 75;

/** A rule's `run`. The command gets the file wherever its bytes are on this host. */
export async function runCommand(run: Run, pieces: Piece[]): Promise<void> {
  const { source } = run.spec.file as NonNullable<Run['spec']['file']>;
  const index = INDEX_OF.run;
  run.throwIfAskedToStop();
  run.progress = { step: 'run', bytes: 0 };
  const folder = pathBeside(source.path, '');
  const namesFile = pieces.some(({ kind, value }) => kind === 'path' && (value === source.path || value === folder));
  const kept = namesFile ? await keptForCommand(run, source) : undefined;
  const path = kept?.path ?? whereNow(run, source).path;
  const places = new Map([
    [source.path, path],
    [folder, dirname(path) + sep],
  ]);
  const moved = (piece: Piece): Piece =>
    piece.kind === 'path' && path !== source.path ? { ...piece, value: places.get(piece.value) ?? piece.value } : piece;
  const command = commandOf(pieces.map(moved));
  const step: TaskStep = { kind: 'task', side: 'pnode', line: 0, command, retryOn: [TRY_LATER] };
  await runTask({ run, step, index, snode: undefined });
  if (run.cursor.codes[index] === 0) {
    if (kept)
      run.cursor.sha256 = await run.context.custody.rehash(
        { number: run.row.number, part: arrivalPart(run) },
        run.signal,
      );
    else if (source.partner === undefined) await acceptRework(run);
    if (run.spec.work && source.partner === undefined) await checkSet(run, true);
  }
  await run.save();
}

async function keptForCommand(run: Run, from: Location): Promise<Kept | undefined> {
  const kept = await keptSource(run, { from });
  if (kept || from.partner === undefined) return kept;
  throw new Fault('unavailable', 'A command needs the file on this host, and custody has no room for it');
}
