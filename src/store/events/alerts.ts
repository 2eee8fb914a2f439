import { readMark, writeMark } from '../marks.ts';
import type { Sql } from '../sql.ts';

type Fields = Record<string, string | number>;

/** An alert that a recipient keeps open until it is told that the fault has ended. */
export interface OpenAlert {
  key: string;
  title: string;
  fields: Fields;
  event: number;
}

export async function readAlerts(sql: Sql, recipient: string): Promise<OpenAlert[]> {
  return JSON.parse((await readMark(sql, `alerts:${recipient}`)) ?? '[]');
}

export function writeAlerts(tx: Sql, recipient: string, alerts: OpenAlert[]): Promise<void> {
  return writeMark(tx, `alerts:${recipient}`, JSON.stringify(alerts));
}

/** The newest first. */
export async function eventsSince(
  sql: Sql,
  id: number,
  titles: string[],
): Promise<{ title: string; fields: Fields }[]> {
  const rows = await sql.all<{ title: string; fields: string }>(
    `SELECT title, fields FROM events WHERE id > ? AND title IN (${titles.map(() => '?')}) ORDER BY id DESC LIMIT 1000`,
    [id, ...titles],
  );
  return rows.map(({ title, fields }) => ({ title, fields: JSON.parse(fields) }));
}

/** Whether a Process that had failed has since succeeded, or been given up by an operator. */
export async function isSettled(sql: Sql, number: number): Promise<boolean> {
  if (!Number.isSafeInteger(number)) return false;
  const settled = "SELECT number FROM entries WHERE number = ? AND state IN ('succeeded', 'cancelled')";
  return (await sql.all(settled, [number])).length > 0;
}
