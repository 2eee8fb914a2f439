import { forUpdate, lockKeys, turnLock } from './locks.ts';
import { rowsValue, type Sql } from './sql.ts';

// Entries that share a key run in order of their numbers. Whether one must wait is kept in `entries.blocked`,
// so that taking work never searches past a long line. A line changes only under the lock of its key.

export interface Turn {
  key: number;
  number: number;
}

const columns = { key: 'bigint', number: 'bigint' } as const;
const valueOfTurns = (turns: Turn[]): string => rowsValue(turns.map(({ key, number }) => [key, number]));

/** `turns` are in order of number. Gives the numbers that must wait. */
export async function joinTurns(tx: Sql, turns: Turn[]): Promise<Set<number>> {
  const blocked = new Set<number>();
  if (turns.length === 0) return blocked;
  await lockKeys(tx, () => turns.map(({ key }) => turnLock(key)));
  const value = valueOfTurns(turns);
  await tx.run(`INSERT INTO turns (key, number) SELECT * FROM ${tx.rows(columns)} AS given`, [value]);
  const rows = await tx.all<{ number: number }>(
    `SELECT number FROM ${tx.rows(columns)} AS given
     WHERE (SELECT min(number) FROM turns WHERE turns.key = given.key) < given.number`,
    [value],
  );
  for (const { number } of rows) blocked.add(number);
  return blocked;
}

/** Lets the next in each line go, unless it still waits in another. */
export async function leaveTurns(tx: Sql, turns: Turn[]): Promise<void> {
  if (turns.length === 0) return;
  await lockKeys(tx, () => turns.map(({ key }) => turnLock(key)));
  const value = valueOfTurns(turns);
  await tx.run(`DELETE FROM turns WHERE (key, number) IN (SELECT key, number FROM ${tx.rows(columns)} AS given)`, [
    value,
  ]);
  // Two endings may each free one of an entry's lines. With its row locked, the later one sees what the earlier did.
  const next = await tx.all<{ number: number; spec: string }>(
    `SELECT number, spec FROM entries WHERE blocked = 1 AND number IN
     (SELECT (SELECT min(number) FROM turns WHERE turns.key = given.key) FROM ${tx.rows(columns)} AS given)
     ORDER BY number ${forUpdate(tx)}`,
    [value],
  );
  if (next.length === 0) return;
  const theirs = next.flatMap(({ number, spec }) =>
    (JSON.parse(spec) as { turns: number[] }).turns.map((key) => ({ key, number })),
  );
  await tx.run(
    `UPDATE entries SET blocked = 0 WHERE number IN (
       SELECT number FROM (
         SELECT number, (SELECT min(number) FROM turns WHERE turns.key = given.key) AS head FROM ${tx.rows(columns)} AS given
       ) AS heads GROUP BY number HAVING min(head) = number)`,
    [valueOfTurns(theirs)],
  );
}
