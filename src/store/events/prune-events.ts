import type { Sql } from '../sql.ts';

const BATCH = 5000;

/** Removes events and notifications from before a time, but none that still waits. */
export async function pruneEvents(sql: Sql, before: number): Promise<void> {
  await removeInBatches(sql, 'notifications', "time < ? AND state <> 'waiting'", [before]);
  await removeInBatches(sql, 'events', 'time < ? AND handled_at < ?', [before, before]);
}

async function removeInBatches(sql: Sql, table: string, condition: string, values: number[]): Promise<void> {
  const statement = `DELETE FROM ${table} WHERE id IN (SELECT id FROM ${table} WHERE ${condition} LIMIT ${BATCH})`;
  while ((await sql.run(statement, values)) === BATCH) await new Promise(setImmediate);
}
