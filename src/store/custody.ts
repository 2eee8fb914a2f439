import type { CustodyReason } from '../model/custody.ts';
import { rowsValue, type Sql } from './sql.ts';
import { TAKEN_COLUMNS, type TakenRow } from './take-next.ts';

// A row is written before its file and removed after it, so that no file in custody is unaccounted for.

export interface CustodyRow {
  /** Below the custody folder. */
  file: string;
  /** '' where the store belongs to one host. */
  host: string;
  number: number;
  /** Tells it from the entry's other files. */
  part: string;
  state: 'filling' | 'whole' | 'leaving';
  reason: CustodyReason;
  source: string;
  size: number;
  sha256: string | null;
  /** JSON: the source's version. */
  version: string | null;
  /** JSON: where a cut download goes on. */
  resume: string | null;
  since: number;
  expires_at: number | null;
}

const columns = {
  file: 'text',
  host: 'text',
  number: 'bigint',
  part: 'text',
  state: 'text',
  reason: 'text',
  source: 'text',
  size: 'bigint',
  sha256: 'text',
  version: 'text',
  resume: 'text',
  since: 'bigint',
  expires_at: 'bigint',
} as const;
const names = Object.keys(columns) as (keyof CustodyRow)[];
const keysValue = (rows: CustodyRow[]): string => rowsValue(rows.map(({ file, host }) => [file, host]));
const isGiven = (sql: Sql): string =>
  `(custody.file, custody.host) IN (SELECT * FROM ${sql.rows({ given_file: 'text', given_host: 'text' })} AS given)`;

/** For each part, its rows: one for each host that has it. */
export async function findParts(sql: Sql, parts: { number: number; part: string }[]): Promise<CustodyRow[][]> {
  const rows = await sql.all<CustodyRow>(
    `SELECT * FROM custody WHERE state <> 'leaving' AND (number, part) IN
     (SELECT * FROM ${sql.rows({ given_number: 'bigint', given_part: 'text' })} AS given)`,
    [rowsValue(parts.map(({ number, part }) => [number, part]))],
  );
  return parts.map(({ number, part }) => rows.filter((row) => row.number === number && row.part === part));
}

export async function writeCustody(sql: Sql, rows: CustodyRow[]): Promise<void> {
  if (rows.length === 0) return;
  const latest = new Map(rows.map((row) => [`${row.file}\0${row.host}`, row]));
  await sql.run(
    `INSERT INTO custody (${names}) SELECT * FROM ${sql.rows(columns)} AS given WHERE true
     ON CONFLICT (file, host) DO UPDATE SET ${names.slice(2).map((name) => `${name} = excluded.${name}`)}`,
    [rowsValue([...latest.values()].map((row) => names.map((name) => row[name])))],
  );
}

export async function bytesInCustody(sql: Sql, host: string): Promise<number> {
  const [row] = await sql.all<{ bytes: number }>(
    "SELECT CAST(coalesce(sum(size), 0) AS BIGINT) AS bytes FROM custody WHERE host IN (?, '') AND state <> 'leaving'",
    [host],
  );
  return row?.bytes ?? 0;
}

export function listCustody(sql: Sql, number: number | undefined, offset: number, most: number): Promise<CustodyRow[]> {
  return sql.all(
    `SELECT * FROM custody WHERE state = 'whole' ${number === undefined ? '' : 'AND number = ?'}
     ORDER BY number, part, host LIMIT ? OFFSET ?`,
    [...(number === undefined ? [] : [number]), most, offset],
  );
}

const IS_ARRIVAL = "number = ? AND state = 'whole' AND part LIKE 'arrival %'";

export async function hasArrival(sql: Sql, number: number): Promise<boolean> {
  return (await sql.all(`SELECT 1 FROM custody WHERE ${IS_ARRIVAL}`, [number])).length > 0;
}

/** The arrival's bytes go to another entry, which sends them again. */
export async function handOverArrival(tx: Sql, from: number, to: number): Promise<void> {
  await tx.run(`UPDATE custody SET number = ? WHERE ${IS_ARRIVAL}`, [to, from]);
}

/** Keeps an entry's files past its end. A later time that is set already stands. */
export async function retainCustody(sql: Sql, number: number, reason: CustodyReason, until: number): Promise<void> {
  await sql.run(
    `UPDATE custody SET reason = ?, expires_at = ?
     WHERE number = ? AND state = 'whole' AND reason <> 'replaced' AND coalesce(expires_at, 0) < ?`,
    [reason, until, number, until],
  );
}

/** All of an entry's files, or one part. The host that has them removes them. */
export function letGo(sql: Sql, number: number, part?: string): Promise<number> {
  return sql.run(
    `UPDATE custody SET state = 'leaving', expires_at = ? WHERE number = ? AND state <> 'leaving'
     ${part === undefined ? '' : 'AND part = ?'}`,
    [Date.now(), number, ...(part === undefined ? [] : [part])],
  );
}

/**
 * Marks what no entry needs any more. A failed entry's files stay, since they may be the last copy; those of one
 * that ended undelivered in another way stay for `keepMs`, as do those of a mail that was given up. A file that
 * awaits a receipt stays until it is accepted. A cut file of an undelivered entry stays until it has been `examined`.
 */
export function expireCustody(sql: Sql, keepMs: number, examined: CustodyRow[]): Promise<number> {
  const now = Date.now();
  return sql.run(
    `UPDATE custody SET state = 'leaving', expires_at = ? WHERE state <> 'leaving' AND coalesce(expires_at, 0) <= ?
     AND NOT EXISTS (SELECT 1 FROM entries WHERE entries.number = custody.number AND (status IS NOT NULL
       OR (custody.state = 'filling' AND entries.state <> 'succeeded' AND NOT ${isGiven(sql)})
       OR (custody.state = 'whole' AND custody.reason <> 'replaced'
         AND (entries.state = 'failed' OR (entries.state <> 'succeeded' AND ended_at > ?)
           OR EXISTS (SELECT 1 FROM receipts WHERE receipts.number = custody.number AND receipts.state <> 'accepted')))))
     AND NOT EXISTS (SELECT 1 FROM notifications AS mails WHERE mails.number = custody.number AND attachment IS NOT NULL
       AND (mails.state = 'waiting' OR (mails.state = 'failed' AND mails.time > ?)))`,
    [now, now, keysValue(examined), now - keepMs, now - keepMs],
  );
}

/** Those whose entry has ended while they were being taken in. Such a file may be whole all the same. */
export function cutFilesOfEnded(sql: Sql, host: string, abandonedAt: number): Promise<CustodyRow[]> {
  return sql.all(
    `SELECT custody.* FROM custody JOIN entries ON entries.number = custody.number
     WHERE custody.state = 'filling' AND status IS NULL AND entries.state <> 'succeeded'
       AND (custody.host IN (?, '') OR since < ?)`,
    [host, abandonedAt],
  );
}

/** Those of this host, and those that another has left lying since before `abandonedAt`. */
export function leavingFiles(sql: Sql, host: string, abandonedAt: number): Promise<CustodyRow[]> {
  return sql.all("SELECT * FROM custody WHERE state = 'leaving' AND (host IN (?, '') OR expires_at < ?) LIMIT 500", [
    host,
    abandonedAt,
  ]);
}

export async function forgetCustody(sql: Sql, rows: CustodyRow[]): Promise<void> {
  await sql.run(`DELETE FROM custody WHERE state = 'leaving' AND ${isGiven(sql)}`, [keysValue(rows)]);
}

export async function isCustodyEmpty(sql: Sql): Promise<boolean> {
  return (await sql.all('SELECT 1 FROM custody LIMIT 1')).length === 0;
}

/** Arrivals that wait, be it only for their turn, and of which no snapshot has been tried. */
export function unkeptArrivals(sql: Sql, most: number): Promise<TakenRow[]> {
  return sql.all(
    `SELECT ${TAKEN_COLUMNS} FROM entries
     WHERE kept = 0 AND origin = 'file' AND status <> 'EX' AND (blocked = 1 OR status <> 'WA') ORDER BY number LIMIT ?`,
    [most],
  );
}

export async function someEntryWaits(sql: Sql): Promise<boolean> {
  const waiting = "status IS NOT NULL AND status IN ('WC', 'WS', 'WR', 'HI', 'HC', 'HO', 'HS', 'HE')";
  return (await sql.all(`SELECT 1 FROM entries WHERE ${waiting} LIMIT 1`)).length > 0;
}

export async function markKept(sql: Sql, numbers: number[]): Promise<void> {
  await sql.run(`UPDATE entries SET kept = 1 WHERE number IN (SELECT * FROM ${sql.rows({ id: 'bigint' })} AS given)`, [
    rowsValue(numbers.map((number) => [number])),
  ]);
}
