import type { HistoryQuery, Page } from '../../api/operations.ts';
import { fold } from '../../base/names.ts';
import type { EntryRow } from '../entry.ts';
import type { Sql } from '../sql.ts';
import { allOf, anyOf, type Condition, given, like, likePattern, oneOf } from './conditions.ts';
import { pageSize, readCursor, toPage } from './paging.ts';

export async function findHistory(sql: Sql, query: HistoryQuery): Promise<Page<EntryRow>> {
  const size = pageSize(query);
  const [before] = readCursor(query);
  const where = allOf(
    given('number < ?', before),
    query.name ? named(query.name) : undefined,
    given('rule = ?', query.rule),
    given('watch = ?', query.watch),
    given('partner = ?', query.partner),
    oneOf(sql, 'state', query.state),
    given('arrived_at >= ?', query.since),
    given('arrived_at <= ?', query.until),
  );
  const rows = await sql.all<EntryRow>(`SELECT * FROM entries WHERE ${where.text} ORDER BY number DESC LIMIT ?`, [
    ...where.values,
    size + 1,
  ]);
  return toPage(rows, size, (row) => row.number);
}

/** A pattern matches the whole path or its last parts, so `INV_*` finds `2026/INV_1.csv`. */
function named(name: string): Condition {
  const pattern = likePattern(fold(name));
  if (!/[*?]/.test(name)) return like('search', `%${pattern}%`);
  return anyOf(like('search', pattern), like('search', `%/${pattern}`));
}

export async function findEntry(sql: Sql, number: number): Promise<EntryRow | undefined> {
  if (!Number.isSafeInteger(number)) return undefined;
  const [row] = await sql.all<EntryRow>('SELECT * FROM entries WHERE number = ?', [number]);
  return row;
}
