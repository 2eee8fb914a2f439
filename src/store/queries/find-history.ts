import type { HistoryQuery, Page } from '../../api/operations.ts';
import { activeStates, type EntryState } from '../../api/types.ts';
import { fold } from '../../base/names.ts';
import type { EntryRow } from '../entry.ts';
import { numbersByName } from '../name-index.ts';
import type { Sql } from '../sql.ts';
import { allOf, anyOf, type Condition, given, like, likePattern, oneOf } from './conditions.ts';
import { numbersByTarget } from './find-targets.ts';
import { pageSize, readCursor, toPage } from './paging.ts';
import { indexedBy, scan, spanOf } from './scan.ts';

const RECENT = 5000;

/** Newest first. */
export async function findHistory(sql: Sql, query: HistoryQuery): Promise<Page<EntryRow>> {
  const size = pageSize(query);
  const [before = Number.MAX_SAFE_INTEGER] = readCursor(query);
  const where = allOf(
    query.name ? named(query.name) : undefined,
    given(
      'number IN (SELECT number FROM receipts) AND receipt LIKE ?',
      query.receipt && `{"state":"${query.receipt}"%`,
    ),
    given('rule = ?', query.rule),
    given('watch = ?', query.watch),
    given('partner = ?', query.partner),
    given('arrived_at + 0 >= ?', query.since),
    given('arrived_at + 0 <= ?', query.until),
  );
  if (query.target) {
    const wanted = allOf(where, oneOf(sql, 'state', query.state));
    const numbers = await numbersByTarget(sql, query.target, wanted, before, size + 1);
    return toPage(await newestOf(sql, numbers, before, size + 1), size, (row) => row.number);
  }
  const rows: EntryRow[] = [];
  if (query.state?.length && !query.state.includes('succeeded')) {
    for (const state of new Set(query.state)) rows.push(...(await inRareState(sql, state, where, before, size + 1)));
    // An entry that changed its state between two statements may have been found twice.
    const distinct = [...new Map(rows.map((row) => [row.number, row])).values()];
    return toPage(
      distinct.sort((a, b) => b.number - a.number),
      size,
      (row) => row.number,
    );
  }
  const span = await spanOf(sql, 'entries', query.since, query.until);
  const filter = allOf(where, oneOf(sql, 'state', query.state));
  const fill = async (low: number, high: number): Promise<void> => {
    for await (const row of scan<EntryRow>(sql, { ...span, low, high }, filter, 'DESC', size + 1)) {
      if (rows.push(row) > size) return;
    }
  };
  // A common name fills the page from the newest entries, sooner than any index could.
  const high = Math.min(span.high, before - 1);
  const recent = Math.max(span.low, high - RECENT);
  await fill(recent, high);
  if (rows.length <= size && recent > span.low) {
    const numbers = query.name ? await numbersByName(sql, query.name, filter) : undefined;
    if (numbers) rows.push(...(await newestOf(sql, numbers, recent, size + 1 - rows.length)));
    else await fill(span.low, recent - 1);
  }
  return toPage(rows, size, (row) => row.number);
}

async function newestOf(sql: Sql, numbers: number[], below: number, most: number): Promise<EntryRow[]> {
  const newest = numbers.filter((number) => number < below).sort((a, b) => b - a);
  const listed = oneOf(sql, 'number', newest.slice(0, most));
  return listed ? sql.all(`SELECT * FROM entries WHERE ${listed.text} ORDER BY number DESC`, listed.values) : [];
}

/** Every state but 'succeeded' is in a partial index, whose condition the statement must repeat. */
function inRareState(sql: Sql, state: EntryState, where: Condition, before: number, most: number): Promise<EntryRow[]> {
  const active = activeStates.some((known) => known === state);
  const [index, test, order] = active
    ? ['entries_active', 'status IS NOT NULL', 'number + 0']
    : ['entries_unusual', "status IS NULL AND state <> 'succeeded'", 'number'];
  return sql.all<EntryRow>(
    `SELECT * FROM entries WHERE number IN (
       SELECT number FROM entries ${indexedBy(sql, index)}
       WHERE ${test} AND state = ? AND ${order} < ? AND ${where.text} ORDER BY ${order} DESC LIMIT ?)`,
    [state, before, ...where.values, most],
  );
}

/** A pattern matches the whole path or its last parts, so `INV_*` finds `2026/INV_1.csv`. */
function named(name: string): Condition {
  const pattern = likePattern(fold(name));
  if (!/[*?]/.test(name)) return like('search', `%${pattern}%`);
  // The first test alone turns most names away.
  return allOf(like('search', `%${pattern}`), anyOf(like('search', pattern), like('search', `%/${pattern}`)));
}

export async function findEntry(sql: Sql, number: number): Promise<EntryRow | undefined> {
  if (!Number.isSafeInteger(number)) return undefined;
  const [row] = await sql.all<EntryRow>('SELECT * FROM entries WHERE number = ?', [number]);
  return row;
}
