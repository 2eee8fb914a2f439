import type { EntryRow } from './entry.ts';
import { rowsValue, type Sql } from './sql.ts';

// Which entry last wrote each target, so that one file never takes another's place unnoticed.

/** PostgreSQL refuses an index entry of more than about 2,700 bytes. */
const LONGEST_KEY = 600;
const keyOf = (target: string): string => target.slice(-LONGEST_KEY);

export async function writeTargets(tx: Sql, written: { target: string; number: number }[]): Promise<void> {
  if (written.length === 0) return;
  // In one order, so that two cores that write the same ones do not deadlock.
  await tx.run(
    `INSERT INTO targets (target, number) SELECT * FROM ${tx.rows({ target: 'text', number: 'bigint' })} AS given
     WHERE true ${tx.dialect === 'postgres' ? 'ORDER BY target' : ''}
     ON CONFLICT (target) DO UPDATE SET number = excluded.number`,
    [rowsValue([...new Map(written.map(({ target, number }) => [keyOf(target), number]))])],
  );
}

export type LastWriter = Pick<EntryRow, 'number' | 'cursor' | 'steps'>;

export async function lastWriters(sql: Sql, targets: string[]): Promise<(LastWriter | undefined)[]> {
  const rows = await sql.all<LastWriter & { target: string }>(
    `SELECT target, entries.number, cursor, steps FROM targets JOIN entries ON entries.number = targets.number
     WHERE target IN (SELECT wanted FROM ${sql.rows({ wanted: 'text' })} AS given)`,
    [rowsValue(targets.map((target) => [keyOf(target)]))],
  );
  const found = new Map(rows.map((row) => [row.target, row]));
  return targets.map((target) => found.get(keyOf(target)));
}
