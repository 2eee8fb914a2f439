import { hash } from 'node:crypto';
import { rowsValue, type Sql } from './sql.ts';

export function textHash(text: string): string {
  return hash('sha256', text, 'base64url').slice(0, 22);
}

/** Each Process text is stored once, however many entries use it. */
export async function addTexts(sql: Sql, texts: Map<string, string>): Promise<void> {
  if (texts.size === 0) return;
  await sql.run(
    `INSERT INTO texts (hash, text) SELECT * FROM ${sql.rows({ hash: 'text', text: 'text' })} AS given
     WHERE true ON CONFLICT (hash) DO NOTHING`,
    [rowsValue([...texts])],
  );
}

export async function readText(sql: Sql, hash: string): Promise<string> {
  const [row] = await sql.all<{ text: string }>('SELECT text FROM texts WHERE hash = ?', [hash]);
  if (row === undefined) throw new Error(`The store has no Process text ${hash}`);
  return row.text;
}
