import type { StepRecord } from '../../model/records.ts';
import type { EntryRow } from '../entry.ts';
import type { Sql } from '../sql.ts';
import type { NewReceipt } from './receipts.ts';

// The files that other dropgates have delivered to this one, as its history has them.

const IS_RECEPTION = "origin = 'partner' AND process = 'receive' AND state = 'succeeded'";

export function isReception({ origin, process, state }: EntryRow): boolean {
  return origin === 'partner' && process === 'receive' && state === 'succeeded';
}

/** `token` is the sender's, scoped to it. The receiver's keys begin with that. */
export async function receptionByToken(sql: Sql, token: string): Promise<EntryRow | undefined> {
  const [row] = await sql.all<EntryRow>(
    `SELECT * FROM entries WHERE ${IS_RECEPTION}
     AND number IN (SELECT number FROM once WHERE key > ? AND key < ? AND key LIKE ?) ORDER BY number DESC`,
    [token, `${token}z`, `${token}:%`],
  );
  return row;
}

/** Newest first. `path` is below the sender's root. */
export function receptionsAt(sql: Sql, partner: string, path: string): Promise<EntryRow[]> {
  return sql.all(
    `SELECT * FROM entries WHERE ${IS_RECEPTION} AND partner = ? AND path = ? ORDER BY number DESC LIMIT 20`,
    [partner, path],
  );
}

export function owedFor({ number, partner, steps }: EntryRow): NewReceipt {
  const [step] = JSON.parse(steps ?? '[]') as StepRecord[];
  const { target = '', startedAt = 0, endedAt = 0 } = step ?? {};
  return {
    number,
    target: '',
    kind: 'owed',
    place: partner ?? '',
    name: target,
    started_at: startedAt,
    since: endedAt,
  };
}

/** The entry that took a received file from a watch. */
export async function forwarderOf(
  sql: Sql,
  reception: number,
  watch: string,
  path: string,
  since: number,
): Promise<EntryRow | undefined> {
  const [row] = await sql.all<EntryRow>(
    `SELECT * FROM entries WHERE number IN (SELECT number FROM claims WHERE watch = ? AND path = ?)
     AND arrived_at >= ? AND sha256 = (SELECT sha256 FROM entries WHERE number = ?) ORDER BY number LIMIT 1`,
    [watch, path, since, reception],
  );
  return row;
}
