import type { Sql } from './sql.ts';
import { readyEntries } from './take-next.ts';

/** Whether anything runs, is ready to, or will be by a time. */
export async function hasWorkBy(sql: Sql, time: number): Promise<boolean> {
  const active = (condition: string): string =>
    `EXISTS (SELECT 1 FROM entries WHERE status IS NOT NULL AND ${condition})`;
  const rows = await sql.all(
    `SELECT 1 WHERE ${active("status = 'EX'")} OR EXISTS (SELECT 1 FROM ${readyEntries(sql)})
     OR ${active("status IN ('WR', 'WS') AND next_at <= ?")}`,
    [time],
  );
  return rows.length > 0;
}

/** What has failed since a time, and what is stuck in the queue without an operator having put it there. */
export async function countTrouble(
  sql: Sql,
  since: number,
): Promise<{ failed: number; waiting: number; held: number }> {
  const [row] = await sql.all<{ failed: number; waiting: number; held: number }>(
    `SELECT
       (SELECT count(*) FROM entries
        WHERE status IS NULL AND state <> 'succeeded' AND state = 'failed' AND ended_at >= ?) AS failed,
       (SELECT count(*) FROM entries WHERE status IS NOT NULL AND status IN ('WA', 'WC', 'WR')) AS waiting,
       (SELECT count(*) FROM entries WHERE status IS NOT NULL AND status = 'HE') AS held`,
    [since],
  );
  return row ?? { failed: 0, waiting: 0, held: 0 };
}
