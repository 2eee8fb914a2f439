import { addNotes } from './add-notes.ts';
import { rowsValue, type Sql } from './sql.ts';

// The ways in which entries become ready again without an operator.

const MAKE_READY = "UPDATE entries SET status = 'WA', state = 'queued', owner = NULL, next_at = NULL, waits_for = NULL";

/** When the earliest timer is due. */
export async function nextTimer(sql: Sql): Promise<number | undefined> {
  const earliest = (status: string): string =>
    `SELECT min(next_at) AS due FROM entries WHERE status IS NOT NULL AND status = '${status}'`;
  const [row] = await sql.all<{ due: number | null }>(
    `SELECT min(due) AS due FROM (${['WS', 'WR', 'HR'].map(earliest).join(' UNION ALL ')}) AS timers`,
  );
  return row?.due ?? undefined;
}

export function wakeDue(sql: Sql, now: number): Promise<number> {
  return sql.run(`${MAKE_READY} WHERE status IN ('WS', 'WR') AND next_at <= ?`, [now]);
}

/** A partner is back or resumed. What was held in error for it needs no operator any more. */
export function wakeForPartner(sql: Sql, partner: string): Promise<number> {
  return sql.run(`${MAKE_READY}, attempts = 0 WHERE status IN ('WC', 'WR', 'HE') AND waits_for = ?`, [partner]);
}

/** What another test mode than this one has kept back is looked at again. */
export function wakeKeptBack(sql: Sql, current: string): Promise<number> {
  return sql.run(`${MAKE_READY} WHERE status IS NOT NULL AND status = 'HO' AND waits_for <> ?`, [current]);
}

/** `hold=call` waits for a connection with its partner. */
export function wakeCalled(sql: Sql, partner: string): Promise<number> {
  return sql.run(`${MAKE_READY} WHERE status IS NOT NULL AND status = 'HC' AND partner = ?`, [partner]);
}

/** The partners that entries wait for with no timer of their own. */
export async function awaitedPartners(sql: Sql): Promise<string[]> {
  const rows = await sql.all<{ waits_for: string }>(
    "SELECT DISTINCT waits_for FROM entries WHERE status IN ('WC', 'HE') AND waits_for IS NOT NULL",
  );
  return rows.map((row) => row.waits_for);
}

/** Takes back the entries whose owner is no longer a member. */
export async function requeueOrphans(tx: Sql): Promise<number> {
  const rows = await tx.all<{ number: number }>(
    `${MAKE_READY} WHERE status = 'EX' AND NOT EXISTS (SELECT 1 FROM members WHERE id = entries.owner) RETURNING number`,
  );
  const notes = [{ time: Date.now(), kind: 'interrupted' as const, text: 'The dropgate that ran it has gone' }];
  await addNotes(
    tx,
    rows.map(({ number }) => ({ number, notes })),
  );
  return rows.length;
}

/** After a take whose answer was lost, an owner has entries that it knows nothing of. */
export function requeueUnknown(sql: Sql, owner: string, known: number[]): Promise<number> {
  return sql.run(
    `${MAKE_READY} WHERE status = 'EX' AND owner = ?
     AND number NOT IN (SELECT number FROM ${sql.rows({ number: 'bigint' })} AS given)`,
    [owner, rowsValue(known.map((number) => [number]))],
  );
}
