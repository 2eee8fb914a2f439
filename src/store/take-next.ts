import type { EntryRow } from './entry.ts';
import { indexedBy } from './queries/scan.ts';
import type { Sql } from './sql.ts';

/** What follows FROM to select the entries that can run. */
export function readyEntries(sql: Sql): string {
  return `entries ${indexedBy(sql, 'entries_ready')} WHERE status = 'WA' AND blocked = 0`;
}

/** The lanes that have work ready, the most urgent first. It hops through the index, a lane at a time. */
export async function readyLanes(sql: Sql): Promise<string[]> {
  const ready = readyEntries(sql);
  const rows = await sql.all<{ lane: string }>(
    `WITH RECURSIVE lanes (lane) AS (
       SELECT (SELECT lane FROM ${ready} AND lane >= '' ORDER BY lane LIMIT 1)
       UNION ALL
       SELECT (SELECT lane FROM ${ready} AND lane > lanes.lane ORDER BY lane LIMIT 1)
       FROM lanes WHERE lanes.lane IS NOT NULL
     )
     SELECT lanes.lane FROM lanes JOIN entries AS head ON head.number =
       (SELECT number FROM ${ready} AND lane = lanes.lane ORDER BY priority DESC, number LIMIT 1)
     ORDER BY head.priority DESC, head.number`,
  );
  return rows.map((row) => row.lane);
}

export type TakenRow = Pick<
  EntryRow,
  | 'number'
  | 'process'
  | 'rule'
  | 'watch'
  | 'path'
  | 'partner'
  | 'submitter'
  | 'priority'
  | 'generation'
  | 'request'
  | 'attempts'
  | 'arrived_at'
  | 'spec'
  | 'cursor'
  | 'steps'
> & {
  /** Goes into the entry's keys, since a restored store gives its number out again. */
  nonce: string;
  /** 1 if custody may hold a snapshot of its file. */
  kept: number;
};

export const TAKEN_COLUMNS = `number, process, rule, watch, path, partner, submitter, priority, generation, request, attempts,
  arrived_at, spec, cursor, steps, nonce, kept`;

/** Rows that another core is taking are skipped, not waited for. An owner that was removed takes nothing. */
export async function takeNext(tx: Sql, owner: string, lane: string, most: number): Promise<TakenRow[]> {
  // With `LIMIT ?`, SQLite would plan the statement anew each time.
  const rows = await tx.all<TakenRow>(
    `WITH chosen AS MATERIALIZED (
       SELECT number FROM ${readyEntries(tx)} AND lane = ? AND EXISTS (SELECT 1 FROM members WHERE id = ?)
       ORDER BY priority DESC, number LIMIT ${most} ${tx.dialect === 'postgres' ? 'FOR UPDATE SKIP LOCKED' : ''}
     )
     UPDATE entries SET status = 'EX', state = 'running', owner = ?, generation = generation + 1,
       started_at = coalesce(started_at, ?), next_at = NULL, waits_for = NULL
     WHERE number IN (SELECT number FROM chosen)
     RETURNING ${TAKEN_COLUMNS}`,
    [lane, owner, owner, Date.now()],
  );
  return rows.sort((a, b) => b.priority - a.priority || a.number - b.number);
}
