import type { QueueCommand } from '../../api/operations.ts';
import type { Note } from '../../api/types.ts';
import { Fault } from '../../base/fault.ts';
import { abandoned, isWhole } from '../../model/copy.ts';
import { type Cursor, doubtsOf, readCursor } from '../../model/cursor.ts';
import type { Settings } from '../../model/settings.ts';
import type { RuleBook } from '../../rules/rule-book.ts';
import { addNotes } from '../../store/add-notes.ts';
import { cancelEntry, changeEntry, changeTurns, moveEntry, reopenEntry } from '../../store/change-entry.ts';
import { hasArrival, letGo } from '../../store/custody.ts';
import type { EntryRow, RunRequest, Spec } from '../../store/entry.ts';
import type { Sql } from '../../store/sql.ts';
import { placeInLane } from './new-entry.ts';
import { programOf } from './programs.ts';
import { runRetained } from './retained.ts';
import { sendAgain } from './send-again.ts';

interface Subject {
  tx: Sql;
  row: EntryRow;
  settings: Settings;
  actor: string;
  /** Given where a retry is to decide again. */
  rules?: RuleBook;
}

interface Done {
  kind: Note['kind'];
  /** Completes "Process 12 ...". */
  text: string;
  created?: number;
}

/** Throws the Fault 'invalid', before any change, where the command does not fit the entry's state. */
export async function applyCommand(subject: Subject, command: QueueCommand): Promise<Done> {
  const done = await apply(subject, command);
  const note = { time: Date.now(), kind: done.kind, text: `It ${done.text}`, by: subject.actor };
  await addNotes(subject.tx, [{ number: subject.row.number, notes: [note] }]);
  return done;
}

async function apply(subject: Subject, command: QueueCommand): Promise<Done> {
  const { tx, row, actor } = subject;
  if (command.verb === 'retry') return retry(subject);
  if (command.verb === 'send-again') {
    const created = await sendAgain(tx, row, actor);
    return { kind: 'retried', text: `is sent again as Process ${created}`, created };
  }
  if (command.verb === 'drop-custody') {
    if (row.status !== null) refuse(row, 'is still in the queue, and may need its file; cancel it first');
    if ((await letGo(tx, row.number)) === 0) refuse(row, 'has no file in custody');
    return { kind: 'custody', text: 'gives up its files in custody' };
  }
  if (row.status === null) refuse(row, `has ended (${row.state})`);
  switch (command.verb) {
    case 'hold':
      return hold(subject, 'HO');
    case 'release':
      return release(subject);
    case 'resolve':
      return resolve(subject, command.as);
    case 'delete':
      return row.status === 'EX' ? refuse(row, 'is running; flush it instead') : cancel(subject);
    case 'cancel':
      return cancel(subject);
    case 'flush':
      if (row.status !== 'EX') refuse(row, 'is not running; delete it instead');
      if (command.hold) return ask(subject, command.force ? 'hold-now' : 'hold-after-step');
      return ask(subject, command.force ? 'cancel' : 'cancel-after-step');
    case 'change':
      return change(subject, command);
  }
}

function refuse({ number }: EntryRow, why: string): never {
  throw new Fault('invalid', `Process ${number} ${why}.`);
}

async function ask({ tx, row }: Subject, request: RunRequest): Promise<Done> {
  if (row.request === 'cancel' && request !== 'cancel') refuse(row, 'is being cancelled');
  await changeEntry(tx, row.number, { request });
  const [kind, verb] = request.startsWith('hold') ? (['held', 'held'] as const) : (['cancelled', 'cancelled'] as const);
  return { kind, text: request.endsWith('step') ? `will be ${verb} when its step ends` : `is being ${verb}` };
}

async function hold(subject: Subject, status: 'HO' | 'HC'): Promise<Done> {
  const { tx, row } = subject;
  if (row.status === 'EX') return ask(subject, 'hold');
  if (row.status === 'HR') refuse(row, 'is retained; cancel it to end its runs');
  if (row.request === 'cancel') refuse(row, 'is being cancelled');
  await moveEntry(tx, row.number, status, { request: null });
  return { kind: 'held', text: status === 'HC' ? 'is held until its partner is next reached' : 'is held' };
}

async function release({ tx, row }: Subject): Promise<Done> {
  if (row.status === 'HR') {
    const created = await runRetained(tx, row);
    return { kind: 'released', text: `is retained; a copy runs as Process ${created}`, created };
  }
  if (row.status === 'EX' || row.status === 'WA') refuse(row, 'is not held');
  await moveEntry(tx, row.number, 'WA', { attempts: 0 });
  return { kind: 'released', text: 'is released' };
}

async function cancel(subject: Subject): Promise<Done> {
  const { tx, row } = subject;
  if (row.status === 'EX') return ask(subject, 'cancel');
  const { codes, copies, startedIn, crashed, settled = 0 } = cursorOf(row);
  const mayBeRetiring = Object.keys(codes).length > 0 && (JSON.parse(row.spec) as Spec).onSuccess !== undefined;
  if (Object.keys(copies).length === 0 && !startedIn && !crashed && !mayBeRetiring && settled === row.generation) {
    await cancelEntry(tx, row);
    return { kind: 'cancelled', text: 'is cancelled' };
  }
  // Only a core can take back what it has left at a target, or set aside.
  await moveEntry(tx, row.number, 'WA', { blocked: 0 });
  return ask(subject, 'cancel');
}

async function resolve({ tx, row }: Subject, as: 'delivered' | 'send-again'): Promise<Done> {
  const cursor = cursorOf(row);
  const doubts = doubtsOf(cursor);
  if (doubts.length === 0) refuse(row, 'has no delivery that is in doubt');
  if (row.status === 'EX') refuse(row, 'is running; try again in a moment');
  for (const [id, copy] of doubts)
    cursor.copies[id] = as === 'delivered' ? { ...copy, phase: 'resolved' } : abandoned(copy);
  await moveEntry(tx, row.number, 'WA', { cursor: JSON.stringify(cursor), attempts: 0, code: null, error: null });
  const targets = doubts.map(([, { record }]) => record.target).join(', ');
  return {
    kind: 'resolved',
    text: as === 'delivered' ? `counts as delivered to ${targets}` : `is sent again to ${targets}`,
  };
}

async function retry({ tx, row, settings, rules }: Subject): Promise<Done> {
  const decided = async (): Promise<EntryRow> =>
    rules ? (await import('./decide-again.ts')).decideAgain(tx, row, settings, rules) : row;
  const how = ({ rule }: EntryRow): string =>
    rules ? `, by ${rule === null ? 'its Process' : `the rule "${rule}"`} as it is today` : '';
  // A file that waits for its hours has the ones that its rule had when it arrived.
  const waitsForOldHours = rules !== undefined && row.status === 'WS' && row.origin === 'file';
  if (row.status === 'HE' || row.status === 'WR' || waitsForOldHours) {
    const now = await decided();
    if (rules) await changeTurns(tx, row, now);
    await moveEntry(tx, row.number, 'WA', { attempts: 0 });
    return { kind: 'retried', text: `is tried again now${how(now)}` };
  }
  if (row.status !== null) refuse(row, 'has not failed: it is still in the queue');
  if (row.state !== 'failed' && row.state !== 'cancelled') refuse(row, `has not failed (${row.state})`);
  if (row.origin === 'partner') refuse(row, `belongs to ${row.partner}; retry it there`);
  if (row.lane === null) refuse(row, 'could not be queued; mend its rule, and the file is taken up by itself');
  if ((JSON.parse(row.spec) as Spec).retained) refuse(row, 'was retained; submit it again');
  const { companions = {}, stepsDone, deleted } = cursorOf(row);
  const hasLostCompanion = !stepsDone && Object.values(companions).some((companion) => companion.deleted);
  if ((deleted || hasLostCompanion) && !(await hasArrival(tx, row.number))) {
    refuse(
      row,
      deleted ? 'has deleted its file; drop the file again' : 'has deleted a file of its set; drop the set again',
    );
  }
  const now = await decided();
  const cursor = cursorOf(now);
  if (deleted) Object.assign(cursor, { deleted: undefined, standIn: { kind: 'custody' } } satisfies Partial<Cursor>);
  const succeeded = Object.entries(cursor.codes).filter(([, code]) => code === 0);
  const next: Cursor = { ...cursor, codes: Object.fromEntries(succeeded), round: (cursor.round ?? 0) + 1 };
  await reopenEntry(tx, now, JSON.stringify({ ...next, startedIn: undefined }));
  return { kind: 'retried', text: `is queued again${how(now)}; the steps that succeeded are not repeated` };
}

async function change(subject: Subject, command: Extract<QueueCommand, { verb: 'change' }>): Promise<Done> {
  const { tx, row, settings } = subject;
  if (row.status === 'EX') refuse(row, 'is running');
  const { priority = row.priority, class: rank = row.class, snode } = command;
  const spec = JSON.parse(row.spec) as Spec;
  if (snode !== undefined) {
    if (spec.work?.kind !== 'process') return refuse(row, 'has no snode: its rule names its targets');
    const { copies, startedIn } = cursorOf(row);
    if (startedIn || Object.values(copies).some(isWhole)) {
      refuse(row, 'is in the middle of a step with its old snode');
    }
    spec.work.overrides = { ...spec.work.overrides, snode };
  }
  const placed: Parameters<typeof placeInLane>[0] = {
    spec,
    class: rank,
    rule: row.rule ?? undefined,
    process: row.process ?? undefined,
  };
  placeInLane(placed, spec.work?.kind === 'process' ? await programOf(tx, spec.work) : undefined, settings);
  const freed = command.hold === 'no' ? row.status !== 'WA' : snode !== undefined && row.waits_for !== null;
  const moved = freed
    ? await release(subject)
    : command.hold && command.hold !== 'no'
      ? await hold(subject, command.hold === 'call' ? 'HC' : 'HO')
      : undefined;
  const { lane = null, partner = null } = placed;
  await changeEntry(tx, row.number, { priority, class: rank, lane, partner, spec: JSON.stringify(spec) });
  const changes = Object.entries({ prty: command.priority, class: command.class, snode })
    .filter(([, value]) => value !== undefined)
    .map(([name, value]) => `${name}=${value}`);
  const parts = [...(changes.length > 0 ? [`now has ${changes.join(', ')}`] : []), ...(moved ? [moved.text] : [])];
  return { kind: 'changed', ...moved, text: parts.join(' and ') || 'is unchanged' };
}

function cursorOf({ cursor, generation }: EntryRow): Cursor {
  return readCursor(cursor, generation);
}
