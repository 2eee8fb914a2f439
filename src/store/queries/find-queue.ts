import type { Page, QueueQuery } from '../../api/operations.ts';
import { type QueueStatus, queueOfStatus } from '../../api/types.ts';
import type { EntryRow, Spec } from '../entry.ts';
import { rowsValue, type Sql } from '../sql.ts';
import { allOf, given, matchesAny, oneOf } from './conditions.ts';
import { pageSize, readCursor, toPage } from './paging.ts';

const statuses = Object.keys(queueOfStatus) as QueueStatus[];

/** What runs comes first, then what is held in error, then the rest by status; within a status, oldest first. */
const listOrder: QueueStatus[] = ['EX', 'HE', ...statuses.filter((status) => status !== 'EX' && status !== 'HE')];

export async function findQueue(sql: Sql, query: QueueQuery): Promise<Page<EntryRow>> {
  const size = pageSize(query);
  const [place = 0, after] = readCursor(query, 2);
  const rows: EntryRow[] = [];
  for (const [index, status] of listOrder.entries()) {
    if (rows.length > size) break;
    if (index < place || (query.queue && queueOfStatus[status] !== query.queue)) continue;
    if (query.status?.length && !query.status.includes(status)) continue;
    const where = allOf(
      given('status = ?', status),
      given('number + 0 > ?', index === place ? after : undefined),
      oneOf(sql, 'number', query.numbers),
      matchesAny('process', query.process),
      matchesAny('partner', query.partner),
      matchesAny('submitter', query.submitter),
    );
    // "+ 0" keeps the planner on the index of the queue, and off a walk through all finished entries.
    const found = await sql.all<EntryRow>(
      `SELECT * FROM entries WHERE number IN
         (SELECT number FROM entries WHERE ${where.text} ORDER BY number + 0 LIMIT ?) ORDER BY number`,
      [...where.values, size + 1 - rows.length],
    );
    rows.push(...found);
  }
  // A Process that changed its status between two statements may have been found twice.
  const page = toPage(rows, size, (row) => `${listOrder.indexOf(row.status as QueueStatus)}.${row.number}`);
  return { ...page, items: [...new Map(page.items.map((row) => [row.number, row])).values()] };
}

/** For each blocked entry, the earliest entry whose turn comes before its own. */
export async function findBlockers(sql: Sql, rows: EntryRow[]): Promise<Map<number, number>> {
  const keys = rows.flatMap((row) =>
    row.blocked ? ((JSON.parse(row.spec) as Spec).turns ?? []).map((key) => [row.number, key]) : [],
  );
  if (keys.length === 0) return new Map();
  const found = await sql.all<{ waiting: number; first: number | null }>(
    `SELECT waiting, min((SELECT min(number) FROM turns WHERE key = turn AND number < waiting)) AS first
     FROM ${sql.rows({ waiting: 'bigint', turn: 'bigint' })} AS given GROUP BY waiting`,
    [rowsValue(keys)],
  );
  return new Map(found.flatMap(({ waiting, first }) => (first === null ? [] : [[waiting, first]])));
}
