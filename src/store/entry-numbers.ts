import type { Sql } from './sql.ts';

// SQLite counts in the table `counters`. PostgreSQL has a sequence, since a row would be locked until each commit.

/** In rising order, and above all that were drawn before. On PostgreSQL there may be gaps. */
export async function drawNumbers(tx: Sql, count: number): Promise<number[]> {
  if (tx.dialect === 'postgres') {
    const [drawn] = await tx.all<{ numbers: number[] }>(
      "SELECT json_agg(nextval('entry_numbers')) AS numbers FROM generate_series(1, ?)",
      [count],
    );
    return drawn?.numbers ?? [];
  }
  const [counter] = await tx.all<{ value: number }>(
    `INSERT INTO counters (name, value) VALUES ('entries', ?)
     ON CONFLICT (name) DO UPDATE SET value = counters.value + excluded.value RETURNING value`,
    [count],
  );
  const first = (counter?.value ?? 0) - count + 1;
  return Array.from({ length: count }, (_, index) => first + index);
}

/** For tables that have been copied to PostgreSQL. */
export async function counterToSequence(postgres: Sql): Promise<void> {
  // Never backwards: a rollback would not undo it.
  await postgres.all(
    `SELECT setval('entry_numbers', value) FROM counters
     WHERE name = 'entries' AND value >= (SELECT last_value FROM entry_numbers)`,
  );
}

export async function sequenceToCounter(postgres: Sql, sqlite: Sql): Promise<void> {
  const [last] = await postgres.all<{ value: number }>('SELECT last_value AS value FROM entry_numbers WHERE is_called');
  if (last) await sqlite.run("INSERT OR REPLACE INTO counters (name, value) VALUES ('entries', ?)", [last.value]);
}
