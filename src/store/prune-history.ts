import type { Sql } from './sql.ts';

const BATCH = 2000;

/** Removes what ended before a time. The claim on a file that may still lie in its watch always stays. */
export async function pruneHistory(sql: Sql, before: number): Promise<number> {
  const removed = await inBatches(
    sql,
    `DELETE FROM entries WHERE number IN
     (SELECT number FROM entries WHERE arrived_at < ? AND status IS NULL AND ended_at < ?
      AND NOT EXISTS (SELECT 1 FROM custody WHERE custody.number = entries.number)
      AND NOT EXISTS (SELECT 1 FROM receipts WHERE receipts.number = entries.number AND due_at IS NOT NULL
        AND receipts.state = 'awaited') LIMIT ${BATCH})`,
    [before, before],
  );
  await inBatches(sql, `DELETE FROM audit WHERE id IN (SELECT id FROM audit WHERE time < ? LIMIT ${BATCH})`, [before]);
  // The records of a Process that is still queued would be copied again.
  await sql.run(
    'DELETE FROM feed WHERE time < ? AND time < (SELECT coalesce(min(arrived_at), ?) FROM entries WHERE status IS NOT NULL)',
    [before, before],
  );
  // A key is kept while its Process is in the history, and for long enough that no sender still repeats it.
  await sql.run(
    'DELETE FROM once WHERE time < ? AND number NOT IN (SELECT number FROM entries WHERE number = once.number)',
    [Math.min(before, Date.now() - 30 * 86_400_000)],
  );
  if (removed === 0) return 0;
  await pruneClaims(sql, before);
  for (const table of ['targets', 'receipts', 'answers']) {
    await sql.run(
      `DELETE FROM ${table} WHERE NOT EXISTS (SELECT 1 FROM entries WHERE entries.number = ${table}.number)`,
    );
  }
  return removed;
}

/** A claim goes once its file has left the watch, or a later version has taken its place. */
async function pruneClaims(sql: Sql, before: number): Promise<void> {
  let after = ['', ''];
  for (;;) {
    const [last] = await sql.all<{ watch: string; path: string }>(
      `SELECT watch, path FROM claims WHERE (watch, path) > (?, ?) ORDER BY watch, path LIMIT 1 OFFSET ${BATCH}`,
      after,
    );
    await sql.run(
      `DELETE FROM claims WHERE (watch, path) > (?, ?) ${last ? 'AND (watch, path) <= (?, ?)' : ''}
       AND outcome IS NOT NULL AND NOT EXISTS (SELECT 1 FROM entries WHERE entries.number = claims.number)
       AND (released_at < ? OR EXISTS (SELECT 1 FROM claims AS later WHERE later.watch = claims.watch
         AND later.path = claims.path AND later.number > claims.number AND later.outcome = 'succeeded'))`,
      [...after, ...(last ? [last.watch, last.path] : []), before],
    );
    if (!last) return;
    after = [last.watch, last.path];
    await new Promise(setImmediate);
  }
}

async function inBatches(sql: Sql, statement: string, values: number[]): Promise<number> {
  for (let total = 0; ; await new Promise(setImmediate)) {
    const removed = await sql.run(statement, values);
    total += removed;
    if (removed < BATCH) return total;
  }
}
