import type { Sql } from './sql.ts';

const HOUR_MS = 3_600_000;

// An hour's totals are the sum of the rows within it. On PostgreSQL each transaction adds to the first row that no
// other has in use, so that none waits for another's commit.
const FREE_ROW = `coalesce((SELECT slot FROM generate_series(0, 999) AS slot
  WHERE pg_try_advisory_xact_lock(hashtext('dropgate:hours'), slot) LIMIT 1), 0)`;

/** Totals are kept apart from the history, so that they are quick to read and outlive its pruning. */
export async function countHour(
  tx: Sql,
  {
    arrivals = 0,
    deliveries = 0,
    failures = 0,
    bytes = 0,
  }: { arrivals?: number; deliveries?: number; failures?: number; bytes?: number },
): Promise<void> {
  if (arrivals + deliveries + failures + bytes === 0) return;
  await tx.run(
    `INSERT INTO hours (hour, arrivals, deliveries, failures, bytes)
     VALUES (CAST(? AS BIGINT) + ${tx.dialect === 'postgres' ? FREE_ROW : 0}, ?, ?, ?, ?)
     ON CONFLICT (hour) DO UPDATE SET arrivals = hours.arrivals + excluded.arrivals,
       deliveries = hours.deliveries + excluded.deliveries, failures = hours.failures + excluded.failures,
       bytes = hours.bytes + excluded.bytes`,
    [Math.floor(Date.now() / HOUR_MS) * HOUR_MS, arrivals, deliveries, failures, bytes],
  );
}
