import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Sql } from '../sql.ts';
import type { Condition } from './conditions.ts';

/** The rows of a table whose keys lie between `low` and `high`, both included. */
export interface Span {
  table: 'entries' | 'audit' | 'events';
  low: number;
  high: number;
}

const keys = { entries: 'number', audit: 'id', events: 'id' } as const;
const times = { entries: 'arrived_at', audit: 'time', events: 'time' } as const;

// SQLite answers on the thread that also delivers files, so a long search is made of short statements.
const WINDOW = 20_000;

/** The span that holds every row of a time, found through the table's index of times. */
export async function spanOf(sql: Sql, table: Span['table'], since?: number, until?: number): Promise<Span> {
  const [key, time] = [keys[table], times[table]];
  const bound = (pick: string, test: string, value: number | undefined): string =>
    value === undefined
      ? `(SELECT ${pick}(${key}) FROM ${table})`
      : `(SELECT ${pick}(${key} + 0) FROM ${table} WHERE ${time} ${test} ?)`;
  const [row] = await sql.all<{ low: number | null; high: number | null }>(
    `SELECT ${bound('min', '>=', since)} AS low, ${bound('max', '<=', until)} AS high`,
    [since, until].filter((value) => value !== undefined),
  );
  return { table, low: row?.low ?? Number.MAX_SAFE_INTEGER, high: row?.high ?? 0 };
}

/** The rows that meet the condition, in the order of their keys, read `batch` at a time. */
export async function* scan<Row>(
  sql: Sql,
  span: Span,
  where: Condition,
  order: 'ASC' | 'DESC',
  batch: number,
): AsyncGenerator<Row> {
  const key = keys[span.table];
  // This index holds the names in the order of the numbers, so it only grows at its end, and is a tenth of the table.
  const searched = span.table === 'entries' ? `entries ${indexedBy(sql, 'entries_names')}` : span.table;
  let { low, high } = span;
  while (low <= high) {
    const from = order === 'ASC' ? low : Math.max(low, high - WINDOW + 1);
    const to = order === 'ASC' ? Math.min(high, low + WINDOW - 1) : high;
    const rows = await sql.all<Row & Record<typeof key, number>>(
      `SELECT * FROM ${span.table} WHERE ${key} IN (
         SELECT ${key} FROM ${searched} WHERE ${key} BETWEEN ? AND ? AND ${where.text} ORDER BY ${key} ${order} LIMIT ?
       ) ORDER BY ${key} ${order}`,
      [from, to, ...where.values, batch],
    );
    yield* rows as Row[];
    const reached = rows[batch - 1]?.[key];
    if (order === 'ASC') low = (reached ?? to) + 1;
    else high = (reached ?? from) - 1;
    await nextTurn();
  }
}

/** SQLite has no statistics to choose an index by; PostgreSQL has. */
export function indexedBy(sql: Sql, index: string): string {
  return sql.dialect === 'sqlite' ? `INDEXED BY ${index}` : '';
}
