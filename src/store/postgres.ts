import pg from 'pg';
import { errorCode, Fault, messageOf } from '../base/fault.ts';
import { type Connection, type Sql, storableValues, type Value } from './sql.ts';

const INT8 = 20;
const NUMERIC = 1700;
// Connection, rollback, resources, operator intervention, system error, read-only, idle time-out, lock time-out.
const PASSING = /^(08|40|53|57|58|25006|25P03|55P03)/;
const REFUSED = /^(28|3D|3F|42501)/;

export function connectPostgres(url: string): Connection {
  const place = withoutSecrets(url);
  const pool = new pg.Pool({
    connectionString: url,
    application_name: 'dropgate',
    max: 6,
    keepAlive: true,
    connectionTimeoutMillis: 10_000,
    query_timeout: 120_000,
    // A core that is paused inside a transaction must not hold its locks against the others.
    idle_in_transaction_session_timeout: 4000,
    types: {
      getTypeParser: ((type: number) =>
        type === INT8 || type === NUMERIC ? Number : pg.types.getTypeParser(type)) as typeof pg.types.getTypeParser,
    },
  });
  // The query that meets a broken connection reports it.
  pool.on('error', () => {});
  pool.on('connect', (client) => client.on('error', () => {}));

  function explained(error: unknown): unknown {
    const code = error instanceof pg.DatabaseError ? (errorCode(error) ?? '') : '08';
    const kind = PASSING.test(code) ? 'unavailable' : REFUSED.test(code) ? 'refused' : undefined;
    return kind ? new Fault(kind, `Cannot use the store ${place}: ${messageOf(error)}`, { cause: error }) : error;
  }

  function through(client: pg.Pool | pg.PoolClient): Sql {
    const query = (text: string, values: Value[] = []): Promise<pg.QueryResult> =>
      client.query(numbered(text), storableValues(values)).catch((error: unknown) => {
        throw explained(error);
      });
    return {
      dialect: 'postgres',
      now: 'CAST(extract(epoch FROM clock_timestamp()) * 1000 AS bigint)',
      all: async <Row>(text: string, values?: Value[]) => (await query(text, values)).rows as Row[],
      run: async (text, values) => (await query(text, values)).rowCount ?? 0,
      rows: (columns) =>
        `(SELECT ${Object.entries(columns).map(([name, type], index) => `(item->>${index})::${type} AS ${name}`)}
          FROM jsonb_array_elements(?::jsonb) AS item)`,
      lock: async (name) => void (await query('SELECT pg_advisory_xact_lock(hashtext(?))', [`dropgate:${name}`])),
    };
  }

  return {
    ...through(pool),
    async transaction(work, { durable = true } = {}) {
      const client = await pool.connect().catch((error: unknown) => {
        throw explained(error);
      });
      const tx = through(client);
      let broken = false;
      try {
        await tx.run(durable ? 'BEGIN' : 'BEGIN; SET LOCAL synchronous_commit = off');
        const result = await work(tx);
        await tx.run('COMMIT');
        return result;
      } catch (error) {
        // Closing the connection rolls back, also when the server no longer answers.
        broken = true;
        throw error;
      } finally {
        client.release(broken);
      }
    },
    close: () => pool.end(),
  };
}

function numbered(text: string): string {
  let count = 0;
  return text.replace(/'[^']*'|\?/g, (found) => (found === '?' ? `$${++count}` : found));
}

function withoutSecrets(url: string): string {
  if (!URL.canParse(url)) return 'in PostgreSQL';
  const { protocol, host, pathname } = new URL(url);
  return `${protocol}//${host}${pathname}`;
}
