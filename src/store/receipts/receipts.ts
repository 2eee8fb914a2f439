import { type Receipt, type ReceiptState, receiptStates } from '../../model/receipt.ts';
import { rowsValue, type Sql } from '../sql.ts';

// A row for each answer that an entry awaits or owes. `entries.receipt` sums an entry's rows up.

export interface ReceiptRow {
  number: number;
  /** Tells it from the entry's other rows. */
  target: string;
  /** Awaited as a `file` in a watch, or from another `node`; or `owed` to the node that sent the file. */
  kind: 'file' | 'node' | 'owed';
  /** 'unanswerable': the other side can give none. */
  state: ReceiptState | 'unanswerable';
  /** The watch, or the partner. */
  place: string;
  /** The delivered file's name; for `owed`, its path here. */
  name: string;
  /** What both nodes know the delivery by. */
  token: string | null;
  /** JSON: the AnswerFiles. */
  files: string | null;
  /** The only names that its answers can have; `accepting` is '' where there are many. */
  accepting: string | null;
  rejecting: string | null;
  submitter: string;
  /** When the copy began, and when it ended. */
  started_at: number;
  since: number;
  due_at: number | null;
  /** 0 until it has been compared with the answers that came before it. */
  checked: number;
  /** The entry that answers it: an answer file's, or for `owed` the one that passed the file on. */
  answer: number | null;
  answered_at: number | null;
  text: string | null;
}

export type NewReceipt = Pick<ReceiptRow, 'number' | 'target' | 'kind' | 'place' | 'name' | 'started_at' | 'since'> &
  Partial<ReceiptRow>;

const columns = {
  number: 'bigint',
  target: 'text',
  kind: 'text',
  state: 'text',
  place: 'text',
  name: 'text',
  token: 'text',
  files: 'text',
  accepting: 'text',
  rejecting: 'text',
  submitter: 'text',
  started_at: 'bigint',
  since: 'bigint',
  due_at: 'bigint',
  checked: 'bigint',
  answer: 'bigint',
  answered_at: 'bigint',
  text: 'text',
} as const;
const names = Object.keys(columns) as (keyof ReceiptRow)[];
const defaults: Partial<ReceiptRow> = { state: 'awaited', submitter: '', checked: 1 };

/** As in the index `receipts_open`. */
export const IS_OPEN = "state <> 'accepted' AND state <> 'rejected'";

/** A row that is there already stays as it is. */
export async function addReceipts(tx: Sql, receipts: NewReceipt[]): Promise<void> {
  if (receipts.length === 0) return;
  const added = await tx.all<{ number: number }>(
    `INSERT INTO receipts (${names}) SELECT * FROM ${tx.rows(columns)} AS given WHERE true
     ON CONFLICT (number, target) DO NOTHING RETURNING number`,
    [rowsValue(receipts.map((receipt) => names.map((name) => receipt[name] ?? defaults[name] ?? null)))],
  );
  await sumUp(
    tx,
    added.map(({ number }) => number),
  );
}

/** False if another has changed the row since it was read. */
export async function changeReceipt(tx: Sql, row: ReceiptRow, changes: Partial<ReceiptRow>): Promise<boolean> {
  const changed = await tx.run(
    `UPDATE receipts SET ${Object.keys(changes).map((column) => `${column} = ?`)}
     WHERE number = ? AND target = ? AND state = ?`,
    [...Object.values(changes), row.number, row.target, row.state],
  );
  if (changed > 0) await sumUp(tx, [row.number]);
  return changed > 0;
}

export function receiptsOf(sql: Sql, numbers: number[]): Promise<ReceiptRow[]> {
  return sql.all(`SELECT * FROM receipts WHERE number IN (SELECT id FROM ${sql.rows({ id: 'bigint' })} AS given)`, [
    rowsValue(numbers.map((number) => [number])),
  ]);
}

export function openReceipts(sql: Sql, kind: ReceiptRow['kind']): Promise<ReceiptRow[]> {
  return sql.all(`SELECT * FROM receipts WHERE ${IS_OPEN} AND state <> 'unanswerable' AND kind = ? ORDER BY number`, [
    kind,
  ]);
}

export function overdueReceipts(sql: Sql, now: number): Promise<ReceiptRow[]> {
  return sql.all("SELECT * FROM receipts WHERE state = 'awaited' AND due_at <= ? ORDER BY due_at LIMIT 500", [now]);
}

export async function hasReceiptWork(sql: Sql): Promise<boolean> {
  const rows = await sql.all(
    `SELECT 1 WHERE EXISTS (SELECT 1 FROM receipts WHERE ${IS_OPEN})
     OR EXISTS (SELECT 1 FROM answers WHERE state <> 'settled')`,
  );
  return rows.length > 0;
}

export async function countReceipts(
  sql: Sql,
  since: number,
): Promise<{ awaited: number; missing: number; rejected: number; oldestAwaitedAt?: number }> {
  const open = await sql.all<{ state: ReceiptRow['state']; count: number; oldest: number }>(
    `SELECT state, count(DISTINCT number) AS count, min(since) AS oldest FROM receipts
     WHERE ${IS_OPEN} AND kind <> 'owed' AND (state = 'awaited' OR coalesce(due_at, since) > ?) GROUP BY state`,
    [since],
  );
  const [rejected] = await sql.all<{ count: number }>(
    "SELECT count(DISTINCT number) AS count FROM receipts WHERE state = 'rejected' AND kind <> 'owed' AND answered_at > ?",
    [since],
  );
  const awaited = open.find(({ state }) => state === 'awaited');
  return {
    awaited: awaited?.count ?? 0,
    missing: open.reduce((sum, { state, count }) => (state === 'awaited' ? sum : sum + count), 0),
    rejected: rejected?.count ?? 0,
    oldestAwaitedAt: awaited?.oldest,
  };
}

/** The row that speaks for all of an entry's: the worst. */
export function worstOf(rows: ReceiptRow[]): ReceiptRow | undefined {
  const rank = (row: ReceiptRow): number => receiptStates.indexOf(shownState(row));
  return rows.toSorted((a, b) => rank(b) - rank(a) || (b.answered_at ?? 0) - (a.answered_at ?? 0))[0];
}

export function shownState({ state }: Pick<ReceiptRow, 'state'>): ReceiptState {
  return state === 'unanswerable' ? 'missing' : state;
}

async function sumUp(tx: Sql, numbers: number[]): Promise<void> {
  if (numbers.length === 0) return;
  const byEntry = new Map<number, ReceiptRow[]>();
  for (const row of await receiptsOf(tx, numbers)) byEntry.set(row.number, [...(byEntry.get(row.number) ?? []), row]);
  const sums = [...byEntry].map(([number, rows]) => {
    const row = worstOf(rows) as ReceiptRow;
    const { text, since, due_at, answered_at } = row;
    const receipt: Receipt = { state: shownState(row), text: text ?? undefined, since };
    return [number, JSON.stringify({ ...receipt, dueAt: due_at ?? undefined, answeredAt: answered_at ?? undefined })];
  });
  await tx.run(
    `UPDATE entries SET receipt = summary FROM ${tx.rows({ id: 'bigint', summary: 'text' })} AS given WHERE number = id`,
    [rowsValue(sums)],
  );
}
