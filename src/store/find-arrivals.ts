import { scan, spanOf } from './queries/scan.ts';
import type { Sql } from './sql.ts';

const PAGE = 1000;

interface Arrival {
  number: number;
  path: string;
}

/**
 * A link or a pipe, which is skipped before any rule, is no arrival.
 * Walks by number. Through the index of times, every page would sort the whole span again.
 */
export async function findArrivals(
  sql: Sql,
  watch: string,
  from: number,
  to: number,
  after: number,
): Promise<Arrival[]> {
  const span = after > 0 ? { ...(await spanOf(sql, 'entries')), low: after + 1 } : await spanOf(sql, 'entries', from);
  const where = {
    text: "watch = ? AND arrived_at + 0 >= ? AND arrived_at + 0 <= ? AND path IS NOT NULL AND (state <> 'skipped' OR rule IS NOT NULL)",
    values: [watch, from, to],
  };
  const found: Arrival[] = [];
  for await (const { number, path } of scan<Arrival>(sql, span, where, 'ASC', PAGE)) {
    if (found.push({ number, path }) === PAGE) break;
  }
  return found;
}
