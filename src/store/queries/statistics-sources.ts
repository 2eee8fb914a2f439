import type { AuditRecord, StatisticsQuery } from '../../api/operations.ts';
import type { EntryRow } from '../entry.ts';
import type { Sql } from '../sql.ts';
import { allOf, anyOf, type Condition, given, matchesAny, oneOf } from './conditions.ts';
import type { EventRow } from './find-events.ts';
import { indexedBy, scan, spanOf } from './scan.ts';

// These narrow the search down to rows that may hold a wanted record. The caller tests each record.

const BATCH = 200;
/** As in the index `entries_slow`. */
const SLOW_MS = 60_000;
const operators = { eq: '=', ne: '<>', gt: '>', ge: '>=', lt: '<', le: '<=' } as const;

export async function* processRows(sql: Sql, query: StatisticsQuery, from: number): AsyncGenerator<EntryRow> {
  const { numbers, since, until, code } = query;
  const span = await spanOf(sql, 'entries', since === undefined ? undefined : since - SLOW_MS, until);
  const earlier = since === undefined ? [] : await stillAtWork(sql, since, from, span.low);
  span.low = Math.max(span.low, from);
  if (numbers?.length) {
    span.low = numbers.reduce((low, number) => Math.min(low, Math.max(number, span.low)), Number.MAX_SAFE_INTEGER);
    span.high = numbers.reduce((high, number) => Math.max(high, Math.min(number, span.high)), 0);
  }
  const where = allOf(
    { text: 'process IS NOT NULL', values: [] },
    oneOf(sql, 'number', numbers),
    given('(status IS NOT NULL OR ended_at >= ?)', since),
    // All records of a Process that succeeded at its first try have the code 0.
    code &&
      given(
        `(state <> 'succeeded' OR notes IS NOT NULL OR 0 ${operators[code.operator]} CAST(? AS BIGINT))`,
        code.value,
      ),
    matchesAny('process', query.process),
    matchesAny('submitter', query.submitter),
    query.partner?.length ? anyOf(matchesAny('partner', query.partner), inSteps(query.partner)) : undefined,
    inSteps(query.source),
    inSteps(query.target),
    inSteps(query.file),
  );
  for (let at = 0; at < earlier.length; at += BATCH) {
    const some = allOf(oneOf(sql, 'number', earlier.slice(at, at + BATCH)), where);
    yield* await sql.all<EntryRow>(`SELECT * FROM entries WHERE ${some.text} ORDER BY number`, some.values);
  }
  yield* scan<EntryRow>(sql, span, where, 'ASC', BATCH);
}

/** The Processes that arrived well before `since` and had not ended by then, among the numbers from `from` to `before`. */
async function stillAtWork(sql: Sql, since: number, from: number, before: number): Promise<number[]> {
  const rows = await sql.all<{ number: number }>(
    `SELECT number FROM (
       SELECT number FROM entries ${indexedBy(sql, 'entries_active')} WHERE status IS NOT NULL
       UNION SELECT number FROM entries ${indexedBy(sql, 'entries_slow')}
         WHERE ended_at > arrived_at + ${SLOW_MS} AND ended_at >= ?
     ) AS found WHERE number + 0 >= ? AND number + 0 < ? ORDER BY number + 0`,
    [since, from, before],
  );
  return rows.map(({ number }) => number);
}

// Only a pattern's plain runs stand in JSON as they are, and compare alike in both stores.
function inSteps(patterns: string[] | undefined): Condition | undefined {
  return matchesAny(
    'steps',
    patterns?.map((pattern) => `*${pattern.replace(/.\p{M}+|[^\w ./:-]/gu, '*')}*`),
  );
}

export async function* timedRows<Row extends AuditRecord | EventRow>(
  sql: Sql,
  table: Row extends AuditRecord ? 'audit' : 'events',
  query: StatisticsQuery,
  from: number,
): AsyncGenerator<Row> {
  const span = await spanOf(sql, table, query.since, query.until);
  yield* scan<Row>(sql, { ...span, low: Math.max(span.low, from) }, allOf(), 'ASC', BATCH);
}
