import type { Sql } from '../sql.ts';
import { IS_OPEN, type ReceiptRow } from './receipts.ts';

/** A bank may accept a file, and reject it after a closer look. */
const REVOCABLE_MS = 7 * 86_400_000;

/** An answer file. It is kept, since the delivery that it is for may be recorded later. */
export interface AnswerRow {
  /** Its own entry. */
  number: number;
  watch: string;
  path: string;
  contents: string;
  only_for: string | null;
  time: number;
  /** 'stray': it fits nothing so far. 'settled': it has been used, or told of. */
  state: 'new' | 'stray' | 'settled';
}

export async function addAnswer(
  sql: Sql,
  { number, watch, path, contents, only_for, time }: Omit<AnswerRow, 'state'>,
): Promise<void> {
  await sql.run(
    `INSERT INTO answers (number, watch, path, contents, only_for, time, state) VALUES (?, ?, ?, ?, ?, ?, 'new')
     ON CONFLICT (number) DO NOTHING`,
    [number, watch, path, contents, only_for, time],
  );
}

export function answersIn(sql: Sql, state: 'new' | 'stray', most: number): Promise<AnswerRow[]> {
  return sql.all("SELECT * FROM answers WHERE state <> 'settled' AND state = ? ORDER BY number LIMIT ?", [state, most]);
}

export function answersSince(sql: Sql, time: number): Promise<AnswerRow[]> {
  return sql.all("SELECT * FROM answers WHERE time >= ? AND state <> 'new' ORDER BY number", [time]);
}

export async function setAnswerState(sql: Sql, number: number, state: AnswerRow['state']): Promise<void> {
  await sql.run('UPDATE answers SET state = ? WHERE number = ?', [state, number]);
}

/** The receipts that an answer of this name, as names are compared, may be for. */
export function candidatesFor(sql: Sql, watch: string, name: string): Promise<ReceiptRow[]> {
  return sql.all(
    `SELECT * FROM receipts WHERE (accepting = ? OR accepting = '' OR rejecting = ?) AND place = ?
     AND ((${IS_OPEN}) OR answered_at > ?) ORDER BY number`,
    [name, name, watch, Date.now() - REVOCABLE_MS],
  );
}

export function uncheckedReceipts(sql: Sql, most: number): Promise<ReceiptRow[]> {
  return sql.all('SELECT * FROM receipts WHERE checked = 0 ORDER BY number LIMIT ?', [most]);
}

export async function markChecked(sql: Sql, { number, target }: ReceiptRow): Promise<void> {
  await sql.run('UPDATE receipts SET checked = 1 WHERE number = ? AND target = ?', [number, target]);
}

/** Whether a delivery that will await an answer is under way. */
export async function someDeliveryIsOpen(sql: Sql): Promise<boolean> {
  const rows = await sql.all(
    `SELECT 1 FROM entries WHERE status IS NOT NULL AND status IN ('EX', 'WR') AND spec LIKE '%"receipt":%' LIMIT 1`,
  );
  return rows.length > 0;
}
