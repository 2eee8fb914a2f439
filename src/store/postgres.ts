import pg from 'pg';
import { errorCode, Fault, isFault, messageOf } from '../base/fault.ts';
import { postgresPlace } from '../base/postgres-url.ts';
import { type Login, logIn, loginFault } from './postgres/login.ts';
import { type Connection, type Sql, storableValues, type Value } from './sql.ts';

// Connection, rollback, resources, operator intervention, system error, read-only, idle time-out, lock time-out.
const PASSING = /^(08|40|53|57|58|25006|25P03|55P03)/;
const REFUSED = /^(28|3D|3F|42501)/;
const READ_ONLY = '25006';
const DEADLOCK = '40P01';
const TRIES_AT_DEADLOCK = 4;

const SHORTEST_PATIENCE_MS = 4000;
const DURABLE =
  "SELECT set_config('synchronous_commit', 'on', true) WHERE current_setting('synchronous_commit') = 'off'";
const QUICK = 'SET LOCAL synchronous_commit = off';
const ONLY_READS = /^\s*(SELECT\b|WITH\b(?!.*\b(INSERT|UPDATE|DELETE)\b))/s;

export function connectPostgres(url: string, leaseMs = 0): Connection {
  // Each transaction brings its own settings, whatever the server's are and whichever session a pooler gives it.
  // A core that is paused inside one holds its locks against the others for no longer than it holds its work.
  const patienceMs = Math.round(Math.max(leaseMs, SHORTEST_PATIENCE_MS));
  const begin = `BEGIN ISOLATION LEVEL READ COMMITTED; SET LOCAL idle_in_transaction_session_timeout = ${patienceMs}`;
  const [usual, forLeases] = [connectPool(url, begin), connectPool(url, begin)];
  return { ...usual, forLeases, close: async () => void (await Promise.all([usual.close(), forLeases.close()])) };
}

function connectPool(url: string, begin: string): Connection {
  const place = postgresPlace(url);
  let login: Promise<Login> | undefined;
  let closed = false;

  /** The next call looks for the server anew: after a fail-over it is another. */
  function forget(used: Promise<Login>): void {
    if (login !== used) return;
    login = undefined;
    // Not ended at once, which would leave those who wait for a connection waiting.
    used.then(({ pool }) => endWhenFree(pool)).catch(() => {});
  }

  function explained(error: unknown): unknown {
    const code = error instanceof pg.DatabaseError ? (errorCode(error) ?? '') : '08';
    const byCode = PASSING.test(code) ? 'unavailable' : REFUSED.test(code) ? 'refused' : undefined;
    const kind = isFault(error) ? error.kind : byCode;
    return kind ? new Fault(kind, `Cannot use the store ${place}: ${messageOf(error)}`, { cause: error }) : error;
  }

  function loggedIn(): Promise<Login> {
    if (closed) throw explained(new Error('it has been closed'));
    login ??= logIn(url);
    return login;
  }

  async function withClient<Result>(work: (sql: Sql) => Promise<Result>): Promise<Result> {
    const used = loggedIn();
    const client = await used
      .then(({ pool }) => pool.connect())
      .catch((error: unknown) => {
        forget(used);
        throw explained(loginFault(error));
      });
    const query: Query = (text, values) =>
      client.query(text, values).catch((error: unknown) => {
        if (errorCode(error) === READ_ONLY) forget(used);
        throw explained(error);
      });
    try {
      const result = await work(through(query));
      client.release();
      return result;
    } catch (error) {
      // Closing the connection rolls back, also when the server no longer answers.
      client.release(true);
      throw error;
    }
  }

  const transaction: Connection['transaction'] = async (work, { durable = true } = {}) => {
    for (let tries = 1; ; tries++) {
      try {
        return await withClient(async (tx) => {
          await tx.run(`${begin}; ${durable ? DURABLE : QUICK}`);
          const result = await work(tx);
          await tx.run('COMMIT');
          return result;
        });
      } catch (error) {
        // Rare work, such as a command that gives an entry new targets, learns of its locks only as it goes.
        if (tries === TRIES_AT_DEADLOCK || !isFault(error) || errorCode(error.cause) !== DEADLOCK) throw error;
      }
    }
  };

  return {
    ...dialect,
    all: (text, values) => (ONLY_READS.test(text) ? withClient : transaction)((sql) => sql.all(text, values)),
    run: (text, values) => transaction((tx) => tx.run(text, values)),
    lock: async () => {},
    transaction,
    warnings: async () => (await loggedIn()).warnings,
    async close() {
      closed = true;
      const last = login;
      login = undefined;
      await last?.then(({ pool }) => endWhenFree(pool)).catch(() => {});
    },
  };
}

async function endWhenFree(pool: pg.Pool): Promise<void> {
  while (pool.waitingCount > 0) await new Promise((resolve) => setTimeout(resolve, 50));
  await pool.end();
}

type Query = (text: string, values: Value[]) => Promise<pg.QueryResult>;

const dialect: Pick<Sql, 'dialect' | 'now' | 'rows'> = {
  dialect: 'postgres',
  now: 'CAST(extract(epoch FROM clock_timestamp()) * 1000 AS bigint)',
  rows: (columns) =>
    `(SELECT ${Object.entries(columns).map(([name, type], index) => `(item->>${index})::${type} AS ${name}`)}
      FROM jsonb_array_elements(?::jsonb) AS item)`,
};

function through(send: Query): Sql {
  const query = (text: string, values: Value[] = []): Promise<pg.QueryResult> =>
    send(numbered(text), storableValues(values));
  return {
    ...dialect,
    all: async <Row>(text: string, values?: Value[]) => (await query(text, values)).rows as Row[],
    run: async (text, values) => (await query(text, values)).rowCount ?? 0,
    lock: async (name) => void (await query('SELECT pg_advisory_xact_lock(hashtext(?))', [`dropgate:${name}`])),
  };
}

function numbered(text: string): string {
  let count = 0;
  return text.replace(/'[^']*'|\?/g, (found) => (found === '?' ? `$${++count}` : found));
}
