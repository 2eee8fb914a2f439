import { rowsValue, type Sql } from './sql.ts';

/** A file that dropgate has moved to an archive, and is to remove. */
export interface ArchivedRow {
  /** '' on this host. */
  partner: string;
  path: string;
  number: number;
  /** JSON: as it was right after the move. */
  version: string;
  sha256: string | null;
  due_at: number;
  /** Failed tries to remove it. */
  tries: number;
}

const columns = {
  partner: 'text',
  path: 'text',
  number: 'bigint',
  version: 'text',
  sha256: 'text',
  due_at: 'bigint',
  tries: 'bigint',
} as const;
const names = Object.keys(columns) as (keyof ArchivedRow)[];

export async function writeArchived(sql: Sql, rows: ArchivedRow[]): Promise<void> {
  if (rows.length === 0) return;
  await sql.run(
    `INSERT INTO archived (${names}) SELECT * FROM ${sql.rows(columns)} AS given WHERE true
     ON CONFLICT (partner, path) DO UPDATE SET ${names.slice(2).map((name) => `${name} = excluded.${name}`)}`,
    [
      rowsValue([
        ...new Map(rows.map((row) => [`${row.partner}\0${row.path}`, names.map((name) => row[name])])).values(),
      ]),
    ],
  );
}

export function dueArchived(sql: Sql, now: number, most: number): Promise<ArchivedRow[]> {
  return sql.all('SELECT * FROM archived WHERE due_at <= ? ORDER BY due_at LIMIT ?', [now, most]);
}

/** A row that a later entry has written in the meantime stays as it is. */
export async function forgetArchived(sql: Sql, rows: ArchivedRow[]): Promise<void> {
  const given = sql.rows({ given_partner: 'text', given_path: 'text', given_number: 'bigint' });
  await sql.run(`DELETE FROM archived WHERE (partner, path, number) IN (SELECT * FROM ${given} AS given)`, [
    rowsValue(rows.map(({ partner, path, number }) => [partner, path, number])),
  ]);
}

export async function postponeArchived(sql: Sql, row: ArchivedRow): Promise<void> {
  await sql.run('UPDATE archived SET due_at = ?, tries = ? WHERE partner = ? AND path = ? AND number = ?', [
    row.due_at,
    row.tries,
    row.partner,
    row.path,
    row.number,
  ]);
}
