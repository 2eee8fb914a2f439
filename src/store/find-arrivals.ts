import type { Sql } from './sql.ts';

const PAGE = 1000;

export function findArrivals(
  sql: Sql,
  watch: string,
  from: number,
  to: number,
  after: number,
): Promise<{ number: number; path: string }[]> {
  return sql.all(
    `SELECT number, path FROM entries
     WHERE number > ? AND number >= (SELECT number FROM entries WHERE arrived_at >= ? ORDER BY arrived_at, number LIMIT 1)
       AND arrived_at >= ? AND arrived_at <= ? AND watch = ? AND path IS NOT NULL
     ORDER BY number LIMIT ${PAGE}`,
    [after, from, from, to, watch],
  );
}
