import type { EntryState } from '../api/types.ts';
import type { FileVersion } from '../model/work.ts';
import { rowsValue, type Sql } from './sql.ts';

// A claim says that one version of a file has been seen. Claims outlive the history, as a kept file may.

export interface OwnClaim {
  watch: string;
  path: string;
  stamp: string;
  number: number;
}

export interface Claim extends OwnClaim {
  identity: string;
  /** Null while its entry is in the queue. 'unmatched' also stands for a rule that could not be used. */
  outcome: EntryState | null;
  sha256: string | null;
  /** When dropgate, or the Process, took the file out of the watch. */
  released_at: number | null;
}

export function stampOf({ size, mtime, ctime }: FileVersion): string {
  return `${size}:${mtime}:${ctime}`;
}

const keyColumns = { watch: 'text', path: 'text', stamp: 'text' } as const;
const columns = {
  ...keyColumns,
  identity: 'text',
  number: 'bigint',
  outcome: 'text',
  sha256: 'text',
  released_at: 'bigint',
} as const;

export function claimsOfPaths(sql: Sql, files: { watch: string; path: string }[]): Promise<Claim[]> {
  return sql.all<Claim>(
    `SELECT * FROM claims WHERE (watch, path) IN (SELECT watch, path FROM ${sql.rows({ watch: 'text', path: 'text' })} AS given)`,
    [rowsValue(files.map(({ watch, path }) => [watch, path]))],
  );
}

/** No two of `claims` have the same key. */
export async function writeClaims(tx: Sql, claims: Claim[]): Promise<void> {
  if (claims.length === 0) return;
  await tx.run(
    `INSERT INTO claims (${Object.keys(columns)}) SELECT * FROM ${tx.rows(columns)} AS given WHERE true
     ON CONFLICT (watch, path, stamp) DO UPDATE SET identity = excluded.identity, number = excluded.number,
       outcome = excluded.outcome, sha256 = excluded.sha256, released_at = excluded.released_at`,
    [
      rowsValue(
        claims.map((c) => [c.watch, c.path, c.stamp, c.identity, c.number, c.outcome, c.sha256, c.released_at]),
      ),
    ],
  );
}

export async function withdrawClaims(tx: Sql, keys: OwnClaim[]): Promise<void> {
  if (keys.length === 0) return;
  await tx.run(
    `DELETE FROM claims WHERE (watch, path, stamp, number) IN
     (SELECT * FROM ${tx.rows({ ...keyColumns, number: 'bigint' })} AS given)`,
    [rowsValue(keys.map(({ watch, path, stamp, number }) => [watch, path, stamp, number]))],
  );
}

/** For each file, whether exactly its stamp has a claim that binds. */
export async function claimedStamps(
  sql: Sql,
  watch: string,
  files: { path: string; version: FileVersion }[],
): Promise<boolean[]> {
  const rows = await sql.all<{ at: number }>(
    `SELECT at FROM ${sql.rows({ at: 'bigint', path: 'text', stamp: 'text' })} AS given WHERE EXISTS (
       SELECT 1 FROM claims WHERE claims.watch = ? AND claims.path = given.path AND claims.stamp = given.stamp
       AND (outcome IS NULL OR outcome <> 'unmatched') AND (released_at IS NULL OR claims.stamp NOT LIKE '%:'))`,
    [rowsValue(files.map(({ path, version }, at) => [at, path, stampOf(version)])), watch],
  );
  const claimed = files.map(() => false);
  for (const { at } of rows) claimed[at] = true;
  return claimed;
}
