import type { Sql } from './sql.ts';

export async function readMark(sql: Sql, key: string): Promise<string | undefined> {
  const [row] = await sql.all<{ value: string }>('SELECT value FROM marks WHERE key = ?', [key]);
  return row?.value;
}

export async function writeMark(sql: Sql, key: string, value: string): Promise<void> {
  await sql.run('INSERT INTO marks (key, value) VALUES (?, ?) ON CONFLICT (key) DO UPDATE SET value = excluded.value', [
    key,
    value,
  ]);
}

export async function deleteMark(sql: Sql, key: string): Promise<void> {
  await sql.run('DELETE FROM marks WHERE key = ?', [key]);
}

export function marksWith(sql: Sql, prefix: string): Promise<{ key: string; value: string }[]> {
  return sql.all('SELECT key, value FROM marks WHERE key LIKE ?', [`${prefix}%`]);
}
