import type { EntryState, Note, QueueStatus } from '../api/types.ts';
import type { Leftover } from '../model/cursor.ts';
import type { NewEvent } from '../model/work.ts';
import { stateOfStatus } from './add-entries.ts';
import { addEvents } from './add-events.ts';
import { addNotes } from './add-notes.ts';
import { addNotifications, type NewNotification } from './add-notifications.ts';
import { type Claim, type OwnClaim, withdrawClaims, writeClaims } from './claims.ts';
import { countHour } from './count-hour.ts';
import { addLeftovers } from './leftovers.ts';
import { lockKeys, pathLock, turnLock } from './locks.ts';
import { addReceipts, type NewReceipt } from './receipts/receipts.ts';
import { rowsValue, type Sql } from './sql.ts';
import { writeTargets } from './targets.ts';
import { leaveTurns } from './turns.ts';

// Every write by a running entry names its generation. Once the entry is taken from a core, that core's writes
// match no row: this is the fence.

export interface Saved {
  number: number;
  generation: number;
  cursor: string | null;
  steps: string | null;
}

/** How a run ends: back to the queue with a `status`, or out of it in an `ended` state. */
export interface Ending extends Saved {
  status?: QueueStatus;
  ended?: EntryState;
  nextAt?: number;
  waitsFor?: string;
  attempts: number;
  code?: number;
  error?: string;
  sha256?: string;
  notes: Note[];
  turns: number[];
  claims: Claim[];
  withdrawn?: OwnClaim;
  sweep: Leftover[];
  /** The files that it has written. */
  targets: string[];
  receipts: NewReceipt[];
  /** The bytes that it delivered, if it counts as a delivery. */
  delivered?: number;
  events: NewEvent[];
  notifications: NewNotification[];
}

const savedColumns = { id: 'bigint', fence: 'bigint', new_cursor: 'text', new_steps: 'text' } as const;
const FENCE = 'entries.number = given.id AND entries.generation = given.fence AND entries.owner IS NOT NULL';

/** Gives the numbers that were still this core's. */
export async function saveCursors(tx: Sql, saves: Saved[]): Promise<Set<number>> {
  if (saves.length === 0) return new Set();
  const rows = await tx.all<{ number: number }>(
    `UPDATE entries SET cursor = new_cursor, steps = new_steps FROM ${tx.rows(savedColumns)} AS given
     WHERE ${FENCE} RETURNING number`,
    [rowsValue(saves.map(({ number, generation, cursor, steps }) => [number, generation, cursor, steps]))],
  );
  return new Set(rows.map((row) => row.number));
}

/** Comes before any write in a transaction that ends runs. */
export function lockForEndings(tx: Sql, endings: Ending[]): Promise<void> {
  return lockKeys(tx, () =>
    endings.flatMap(({ ended, turns, claims, withdrawn }) =>
      ended === undefined
        ? []
        : [...turns.map(turnLock), ...[...claims, ...(withdrawn ? [withdrawn] : [])].map(pathLock)],
    ),
  );
}

/** Gives the numbers that were still this core's. What an ending raises is stored with it, or not at all. */
export async function endRuns(tx: Sql, endings: Ending[]): Promise<Set<number>> {
  if (endings.length === 0) return new Set();
  await lockForEndings(tx, endings);
  const recorded = await updateEntries(tx, endings);
  const own = endings.filter(({ number }) => recorded.has(number));
  const finished = own.filter(({ ended }) => ended !== undefined);
  await leaveTurns(
    tx,
    finished.flatMap(({ number, turns }) => turns.map((key) => ({ key, number }))),
  );
  const claims = new Map(
    finished.flatMap((ending) => ending.claims).map((c) => [`${c.watch}\0${c.path}\0${c.stamp}`, c]),
  );
  await withdrawClaims(
    tx,
    finished.flatMap(({ withdrawn }) => withdrawn ?? []),
  );
  await writeClaims(tx, [...claims.values()]);
  await addLeftovers(
    tx,
    own.flatMap(({ sweep }) => sweep),
  );
  await writeTargets(
    tx,
    finished.flatMap(({ number, targets }) => targets.map((target) => ({ target, number }))),
  );
  await addReceipts(
    tx,
    own.flatMap(({ receipts }) => receipts),
  );
  await addNotes(tx, own);
  await addEvents(
    tx,
    own.flatMap(({ events }) => events),
  );
  await addNotifications(
    tx,
    own.flatMap(({ notifications }) => notifications),
  );
  await countHour(tx, {
    deliveries: finished.filter(({ delivered }) => delivered !== undefined).length,
    failures: own.filter(({ ended, status }) => ended === 'failed' || status === 'HE').length,
    bytes: finished.reduce((sum, { delivered = 0 }) => sum + delivered, 0),
  });
  return recorded;
}

async function updateEntries(tx: Sql, endings: Ending[]): Promise<Set<number>> {
  const given = tx.rows({
    ...savedColumns,
    new_status: 'text',
    new_state: 'text',
    new_next_at: 'bigint',
    new_waits_for: 'text',
    new_attempts: 'bigint',
    new_ended_at: 'bigint',
    new_code: 'bigint',
    new_error: 'text',
    new_sha256: 'text',
  });
  const now = Date.now();
  // A cancel or a hold that came too late for the run to see is kept, and the entry runs again at once to obey it.
  const unanswered = "request IS NOT NULL AND new_status IS NOT NULL AND new_status <> 'HS'";
  const rows = await tx.all<{ number: number }>(
    `UPDATE entries SET cursor = new_cursor, steps = new_steps, owner = NULL, next_at = new_next_at,
       status = CASE WHEN ${unanswered} THEN 'WA' ELSE new_status END,
       state = CASE WHEN ${unanswered} THEN 'queued' ELSE new_state END,
       request = CASE WHEN ${unanswered} THEN request END,
       waits_for = new_waits_for, attempts = new_attempts, ended_at = new_ended_at, code = new_code,
       error = new_error, sha256 = new_sha256
     FROM ${given} AS given WHERE ${FENCE} RETURNING number`,
    [
      rowsValue(
        endings.map((ending) => [
          ending.number,
          ending.generation,
          ending.cursor,
          ending.steps,
          ending.status ?? null,
          ending.status ? stateOfStatus(ending.status) : (ending.ended ?? null),
          ending.nextAt ?? null,
          ending.waitsFor ?? null,
          ending.attempts,
          ending.ended ? now : null,
          ending.code ?? null,
          ending.error ?? null,
          ending.sha256 ?? null,
        ]),
      ),
    ],
  );
  return new Set(rows.map((row) => row.number));
}
