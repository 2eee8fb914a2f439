import { crc32 } from 'node:zlib';
import { looseName } from '../base/names.ts';
import type { EntryRow } from './entry.ts';
import { rowsValue, type Sql } from './sql.ts';

// Which entry last wrote each target, so that one file never takes another's place unnoticed.

/** PostgreSQL refuses an index entry of more than about 2,700 bytes. */
const LONGEST_KEY = 600;
const keyOf = (target: string): string => looseName(target).slice(-LONGEST_KEY);
/** Tells apart the names that have one key, such as those that differ in letter case. */
const spellingOf = (target: string): number => crc32(target);

export async function writeTargets(tx: Sql, written: { target: string; number: number }[]): Promise<void> {
  if (written.length === 0) return;
  const rows = new Map(written.map(({ target, number }) => [target, [keyOf(target), spellingOf(target), number]]));
  // In one order, so that two cores that write the same ones do not deadlock.
  await tx.run(
    `INSERT INTO targets (target, spelling, number)
     SELECT * FROM ${tx.rows({ target: 'text', spelling: 'bigint', number: 'bigint' })} AS given
     WHERE true ${tx.dialect === 'postgres' ? 'ORDER BY target, spelling' : ''}
     ON CONFLICT (target, spelling) DO UPDATE SET number = excluded.number`,
    [rowsValue([...rows.values()])],
  );
}

export type LastWriter = Pick<EntryRow, 'number' | 'cursor' | 'steps'> & { isExact: boolean };

/** For each target, the last writer of it, and of each name that some file system cannot tell from it. */
export async function lastWriters(sql: Sql, targets: string[]): Promise<LastWriter[][]> {
  const rows = await sql.all<LastWriter & { target: string; spelling: number }>(
    `SELECT target, spelling, entries.number, cursor, steps FROM targets JOIN entries ON entries.number = targets.number
     WHERE target IN (SELECT wanted FROM ${sql.rows({ wanted: 'text' })} AS given)`,
    [rowsValue(targets.map((target) => [keyOf(target)]))],
  );
  const found = new Map<string, typeof rows>();
  for (const row of rows) found.set(row.target, [...(found.get(row.target) ?? []), row]);
  return targets.map((target) =>
    (found.get(keyOf(target)) ?? []).map((row) => ({ ...row, isExact: row.spelling === spellingOf(target) })),
  );
}
