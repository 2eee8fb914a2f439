import type { EntryState, QueueStatus } from '../api/types.ts';
import { stateOfStatus } from './add-entries.ts';
import { locksOfArrival } from './arrival-locks.ts';
import { writeClaims } from './claims.ts';
import { companionClaims } from './companion-claims.ts';
import type { EntryRow, RunRequest, Spec } from './entry.ts';
import { forUpdate, lockKeys } from './locks.ts';
import { rowsValue, type Sql, type Value } from './sql.ts';
import { joinTurns, leaveTurns, type Turn } from './turns.ts';

// What operators do to one entry. All of it works on a row that `lockEntry` gave.

/** Keeps endings and arrivals away from these entries, their lines and their claims. Keys come before rows. */
export async function lockEntries(tx: Sql, numbers: number[]): Promise<void> {
  if (tx.dialect !== 'postgres') return;
  const given = `FROM entries WHERE number IN (SELECT id FROM ${tx.rows({ id: 'bigint' })} AS given)`;
  const values = [rowsValue(numbers.map((number) => [number]))];
  const rows = await tx.all<Pick<EntryRow, 'watch' | 'path' | 'spec'>>(`SELECT watch, path, spec ${given}`, values);
  await lockKeys(tx, () => rows.flatMap((row) => locksOfArrival(row, JSON.parse(row.spec) as Spec)));
  await tx.all(`SELECT 1 ${given} ORDER BY number FOR UPDATE`, values);
}

/** A transaction that takes several calls `lockEntries` first. */
export async function lockEntry(tx: Sql, number: number): Promise<EntryRow | undefined> {
  await lockEntries(tx, [number]);
  return (await tx.all<EntryRow>('SELECT * FROM entries WHERE number = ?', [number]))[0];
}

export async function changeEntry(tx: Sql, number: number, changes: Partial<EntryRow>): Promise<void> {
  await tx.run(`UPDATE entries SET ${Object.keys(changes).map((column) => `${column} = ?`)} WHERE number = ?`, [
    ...(Object.values(changes) as Value[]),
    number,
  ]);
}

export function moveEntry(tx: Sql, number: number, status: QueueStatus, more: Partial<EntryRow> = {}): Promise<void> {
  return changeEntry(tx, number, { status, state: stateOfStatus(status), next_at: null, waits_for: null, ...more });
}

/** For an entry that does not run and has left nothing at a target. */
export async function cancelEntry(tx: Sql, row: EntryRow): Promise<void> {
  const changes = { status: null, state: 'cancelled', next_at: null, waits_for: null, request: null } as const;
  await changeEntry(tx, row.number, { ...changes, blocked: 0, ended_at: Date.now(), code: 8 });
  await leaveTurns(tx, turnsOf(row));
  await setOutcome(tx, row, 'cancelled');
}

/** Puts an entry that has ended back into the queue. */
export async function reopenEntry(tx: Sql, row: EntryRow, cursor: string): Promise<void> {
  const blocked = (await joinTurns(tx, turnsOf(row))).size > 0 ? 1 : 0;
  await moveEntry(tx, row.number, 'WA', { blocked, cursor, attempts: 0, ended_at: null, code: null, error: null });
  await setOutcome(tx, row, null);
}

/** For an entry in the queue whose targets have changed. */
export async function changeTurns(tx: Sql, before: EntryRow, now: EntryRow): Promise<void> {
  const [old, wanted] = [turnsOf(before), turnsOf(now)];
  const lacking = (turns: Turn[], others: Turn[]): Turn[] =>
    turns.filter(({ key }) => !others.some((it) => it.key === key));
  await leaveTurns(tx, lacking(old, wanted));
  if ((await joinTurns(tx, lacking(wanted, old))).size > 0) await changeEntry(tx, now.number, { blocked: 1 });
}

function turnsOf({ number, spec }: EntryRow): Turn[] {
  return ((JSON.parse(spec) as Spec).turns ?? []).map((key) => ({ key, number }));
}

async function setOutcome(tx: Sql, { watch, path, number, spec }: EntryRow, outcome: EntryState | null): Promise<void> {
  const { steps, repeat } = JSON.parse(spec) as Spec;
  if (watch !== null && path !== null && !repeat) {
    await writeClaims(tx, companionClaims({ watch, path, number, outcome }, steps?.companions));
  }
  await tx.run('UPDATE claims SET outcome = ? WHERE watch = ? AND path = ? AND number = ?', [
    outcome,
    watch,
    path,
    number,
  ]);
}

/** All of them, or those that are due. */
export async function retainedEntries(tx: Sql, dueAt?: number): Promise<EntryRow[]> {
  return tx.all<EntryRow>(
    `SELECT * FROM entries WHERE status IS NOT NULL AND status = 'HR' ${dueAt === undefined ? '' : 'AND next_at <= ?'}
     ORDER BY number ${forUpdate(tx)}`,
    dueAt === undefined ? [] : [dueAt],
  );
}

/** What failed or is held in error, and can be run again here. */
export async function failedNumbers(sql: Sql): Promise<number[]> {
  const rows = await sql.all<{ number: number }>(
    `SELECT number FROM entries WHERE status IS NULL AND state <> 'succeeded' AND state = 'failed' AND lane IS NOT NULL
     UNION ALL SELECT number FROM entries WHERE status IS NOT NULL AND status = 'HE' ORDER BY number`,
  );
  return rows.map((row) => row.number);
}

export function requestsFor(sql: Sql, owner: string): Promise<{ number: number; request: RunRequest }[]> {
  // PostgreSQL's index of statuses is full of dead rows in a flood. Only a running entry has an owner.
  const runs = sql.dialect === 'postgres' ? '' : "status IS NOT NULL AND status = 'EX' AND";
  return sql.all(`SELECT number, request FROM entries WHERE ${runs} owner = ? AND request IS NOT NULL`, [owner]);
}
