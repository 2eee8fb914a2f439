import { Fault } from '../../base/fault.ts';
import { readCursor } from '../../model/cursor.ts';
import { pathBeside } from '../../model/steps.ts';
import type { Piece } from '../../model/work.ts';
import { addEntry } from '../../store/add-entries.ts';
import { handOverArrival, hasArrival } from '../../store/custody.ts';
import type { EntryRow, Spec } from '../../store/entry.ts';
import { changeReceipt, receiptsOf } from '../../store/receipts/receipts.ts';
import type { Sql } from '../../store/sql.ts';
import { copyEntry } from './copy-entry.ts';

/** Queues a deliberate second delivery of the very bytes that an entry had, from wherever they are now. */
export async function sendAgain(tx: Sql, row: EntryRow, actor: string): Promise<number> {
  const number = await queueRepeat(tx, row, actor);
  // The next answer is for the new delivery.
  for (const open of await receiptsOf(tx, [row.number])) {
    if (open.state === 'awaited') await changeReceipt(tx, open, { state: 'missing', text: 'It was sent again' });
  }
  return number;
}

async function queueRepeat(tx: Sql, row: EntryRow, actor: string): Promise<number> {
  const refusal = (why: string): Fault => new Fault('invalid', `Process ${row.number} cannot be sent again: ${why}.`);
  const { work, steps, receipt, file, notify, turns } = JSON.parse(row.spec) as Spec;
  const { movedTo, deleted, version, standIn, companions = {} } = readCursor(row.cursor, row.generation);
  if (row.status !== null) throw refusal('it is still in the queue');
  if (!work && !steps) throw refusal('it has no Process on this node');
  for (const companion of steps?.companions ?? []) {
    const state = companions[`./${companion.name}`] ?? {};
    if (state.deleted && companion.targets.length > 0) throw refusal(`its companion ${companion.name} was deleted`);
    const path = state.movedTo ?? companion.path ?? pathBeside(file?.source.path ?? '', companion.name);
    Object.assign(companion, {
      path,
      version: state.version ?? companion.version,
      onSuccess: undefined,
      onFailure: undefined,
    });
  }
  // Its hash is known, and its checksum file may be gone.
  if (steps?.verify && row.state === 'succeeded') {
    Object.assign(steps, {
      verify: undefined,
      companions: steps.companions?.filter(({ targets }) => targets.length > 0),
    });
  }
  const spec: Spec = { work, steps, receipt, notify, turns, repeat: true };
  const entry = { ...copyEntry(row, row.origin, spec), spec, submitter: actor };
  const sha256 = row.sha256 ?? undefined;
  if (file && (await hasArrival(tx, row.number))) {
    spec.file = { source: file.source, version: version ?? file.version };
    const number = await addEntry(tx, { ...entry, cursor: { sha256, standIn: { kind: 'custody' } } });
    await handOverArrival(tx, row.number, number);
    return number;
  }
  if (deleted) throw refusal('its file was deleted');
  if (row.state === 'gone' || row.state === 'superseded' || standIn?.kind === 'custody') {
    throw refusal('that version of its file is no longer there');
  }
  if (file)
    spec.file = { source: { ...file.source, path: movedTo ?? file.source.path }, version: version ?? file.version };
  for (const piece of movedTo ? (steps?.run ?? []) : []) {
    if (piece.kind === 'path' && piece.value === file?.source.path) piece.value = movedTo as string;
  }
  if (file && movedTo && work?.kind === 'process') {
    const pieces: Piece[] = Object.values(work.symbols).flat();
    const paths = pieces.filter(({ kind, value }) => kind === 'path' && value === file.source.path);
    if (paths.length === 0) throw refusal(`its file was moved to ${movedTo}; drop it into the watch again`);
    for (const piece of paths) piece.value = movedTo;
  }
  return addEntry(tx, { ...entry, cursor: { sha256, standIn: movedTo ? undefined : standIn } });
}
