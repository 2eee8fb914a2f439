import { rowsValue, type Sql } from './sql.ts';

export interface FeedRow {
  position: number;
  key: string;
  time: number;
  record: string;
}

/** Appends those whose keys are new. The lock makes positions visible in their order. */
export async function appendToFeed(tx: Sql, rows: Omit<FeedRow, 'position'>[]): Promise<void> {
  await tx.lock('feed');
  const known = await knownKeys(tx, rows);
  const fresh = rows.filter(({ key }) => !known.has(key) && known.add(key));
  if (fresh.length === 0) return;
  const [counter] = await tx.all<{ value: number }>(
    `INSERT INTO counters (name, value) VALUES ('feed', ?)
     ON CONFLICT (name) DO UPDATE SET value = counters.value + excluded.value RETURNING value`,
    [fresh.length],
  );
  const first = (counter?.value ?? 0) - fresh.length + 1;
  const given = tx.rows({ position: 'bigint', key: 'text', time: 'bigint', record: 'text' });
  await tx.run(`INSERT INTO feed (position, key, time, record) SELECT * FROM ${given} AS given`, [
    rowsValue(fresh.map(({ key, time, record }, index) => [first + index, key, time, record])),
  ]);
}

export async function knownKeys(sql: Sql, rows: { key: string }[]): Promise<Set<string>> {
  const found = await sql.all<{ key: string }>(
    `SELECT key FROM feed WHERE key IN (SELECT wanted FROM ${sql.rows({ wanted: 'text' })} AS given)`,
    [rowsValue(rows.map(({ key }) => [key]))],
  );
  return new Set(found.map(({ key }) => key));
}

export function readFeed(sql: Sql, after: number, since: number, most: number): Promise<FeedRow[]> {
  return sql.all('SELECT * FROM feed WHERE position > ? AND time >= ? ORDER BY position LIMIT ?', [after, since, most]);
}

export async function lastPosition(sql: Sql): Promise<number> {
  const [row] = await sql.all<{ value: number }>("SELECT value FROM counters WHERE name = 'feed'");
  return row?.value ?? 0;
}
