import type { HourCounts, Status } from '../../api/operations.ts';
import { type QueueStatus, queueOfStatus } from '../../api/types.ts';
import type { Sql } from '../sql.ts';

const HOUR = 3_600_000;

export type WorkCounts = Pick<
  Status,
  'queue' | 'heldInError' | 'oldestWaitingAt' | 'totals' | 'hours' | 'notifications'
> & {
  /** Those that failed in the last 24 hours and have not been retried. */
  recentFailures: number;
  recentFailedNotifications: number;
};

export async function countWork(sql: Sql, now: number): Promise<WorkCounts> {
  const queue = { exec: 0, wait: 0, timer: 0, hold: 0 };
  const active = await sql.all<{ status: QueueStatus; count: number }>(
    'SELECT status, count(*) AS count FROM entries WHERE status IS NOT NULL GROUP BY status',
  );
  for (const { status, count } of active) queue[queueOfStatus[status]] += count;
  const dayAgo = now - 24 * HOUR;
  const [counts] = await sql.all<{ waiting: number; failed: number; recent: number; failures: number }>(
    `SELECT (SELECT count(*) FROM notifications WHERE state = 'waiting') AS waiting,
       (SELECT count(*) FROM notifications WHERE state = 'failed') AS failed,
       (SELECT count(*) FROM notifications WHERE state = 'failed' AND time > ?) AS recent,
       (SELECT count(*) FROM entries WHERE status IS NULL AND state <> 'succeeded' AND state = 'failed'
          AND ended_at > ?) AS failures`,
    [dayAgo, dayAgo],
  );
  return {
    queue,
    heldInError: active.find(({ status }) => status === 'HE')?.count ?? 0,
    oldestWaitingAt: active.length > 0 ? await oldestWaiting(sql) : undefined,
    totals: await totals(sql),
    hours: await lastHours(sql, now),
    notifications: { waiting: counts?.waiting ?? 0, failed: counts?.failed ?? 0 },
    recentFailures: counts?.failures ?? 0,
    recentFailedNotifications: counts?.recent ?? 0,
  };
}

async function oldestWaiting(sql: Sql): Promise<number | undefined> {
  const [row] = await sql.all<{ time: number | null }>(
    "SELECT min(arrived_at + 0) AS time FROM entries WHERE status IS NOT NULL AND origin = 'file'",
  );
  return row?.time ?? undefined;
}

const SUMS = ['arrivals', 'deliveries', 'failures', 'bytes']
  .map((name) => `CAST(coalesce(sum(${name}), 0) AS BIGINT) AS ${name}`)
  .join(', ');

async function totals(sql: Sql): Promise<Status['totals']> {
  const [row] = await sql.all<Status['totals']>(`SELECT ${SUMS} FROM hours`);
  return row as Status['totals'];
}

async function lastHours(sql: Sql, now: number): Promise<HourCounts[]> {
  const first = (Math.floor(now / HOUR) - 23) * HOUR;
  const rows = await sql.all<HourCounts>(
    `SELECT hour - hour % ${HOUR} AS time, ${SUMS} FROM hours WHERE hour >= ? GROUP BY 1`,
    [first],
  );
  return Array.from({ length: 24 }, (_, index) => {
    const time = first + index * HOUR;
    return rows.find((row) => row.time === time) ?? { time, arrivals: 0, deliveries: 0, failures: 0, bytes: 0 };
  });
}

/** The partners that an operator has paused. */
export async function pausedPartners(sql: Sql): Promise<Set<string>> {
  const rows = await sql.all<{ key: string }>("SELECT key FROM marks WHERE key LIKE 'paused:%'");
  return new Set(rows.map(({ key }) => key.slice('paused:'.length)));
}
