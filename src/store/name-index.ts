import type { Condition } from './queries/conditions.ts';
import type { Connection, Sql } from './sql.ts';

// In PostgreSQL, an index of trigrams finds a part of a name. It holds only finished entries, so each enters it once.

const MOST_CANDIDATES = 20_000;

/** The database's owner may add pg_trgm. Where it is missing or forbidden, searches read every name. */
export async function tryToIndexNames(connection: Connection): Promise<void> {
  await connection
    .transaction(async (tx) => {
      await tx.lock('migrate');
      await tx.run("SET LOCAL statement_timeout = '100s'");
      await tx.run('CREATE EXTENSION IF NOT EXISTS pg_trgm');
      const [extension] = await tx.all<{ schema: string }>(
        "SELECT CAST(CAST(extnamespace AS regnamespace) AS text) AS schema FROM pg_extension WHERE extname = 'pg_trgm'",
      );
      await tx.run(
        `CREATE INDEX IF NOT EXISTS entries_trigrams ON entries
         USING gin (search ${extension?.schema}.gin_trgm_ops) WHERE status IS NULL`,
      );
    })
    .catch(() => {});
}

/** The numbers of all entries that meet `where`, which tests for `name`. Undefined if the index is of no help. */
export async function numbersByName(sql: Sql, name: string, where: Condition): Promise<number[] | undefined> {
  if (sql.dialect !== 'postgres' || !/[\p{L}\d]{3}/u.test(name)) return undefined;
  if ((await sql.all("SELECT 1 WHERE to_regclass('entries_trigrams') IS NOT NULL")).length === 0) return undefined;
  const { text, values } = where;
  // The planner is not shown the limit, or it would hope for luck and read the table.
  const rows = await sql.all<{ number: number }>(
    `SELECT number FROM (WITH finished AS MATERIALIZED (SELECT number FROM entries WHERE status IS NULL AND ${text})
       SELECT number FROM entries WHERE status IS NOT NULL AND ${text} UNION ALL SELECT number FROM finished
     ) AS found LIMIT ${MOST_CANDIDATES + 1}`,
    [...values, ...values],
  );
  return rows.length > MOST_CANDIDATES ? undefined : rows.map(({ number }) => number);
}
