import { createRequire } from 'node:module';
import type BetterSqlite from 'better-sqlite3';
import { errorCode, Fault, messageOf } from '../base/fault.ts';
import { pause } from '../base/loop.ts';
import { serial } from '../base/serial.ts';
import { type LogSync, logSync } from './log-sync.ts';
import { type Connection, type Sql, storableValues, type Value } from './sql.ts';

const LONGEST_LOCK_WAIT_MS = 15_000;
const MOST_CACHED_STATEMENTS = 300;
/** A row is written four times on its way. A longer log lets more of that pass before a checkpoint copies it. */
const PAGES_BETWEEN_CHECKPOINTS = 4000;
/** The system caches the file anyway, and eight times as much was no quicker. */
const CACHE_KIB = 2000;
const LARGEST_IDLE_LOG = 32 * 1024 * 1024;
const PASSING = /^SQLITE_(BUSY|LOCKED|FULL|IOERR|CANTOPEN|READONLY|NOMEM|PROTOCOL|PERM)/;

/** `file` may be ':memory:'. */
export function connectSqlite(file: string): Connection {
  const database = open(file);
  const statements = new Map<string, BetterSqlite.Statement>();
  const inTurn = serial();
  let log: LogSync | null | undefined;

  function prepared(text: string): BetterSqlite.Statement {
    let statement = statements.get(text);
    if (statement === undefined) {
      if (statements.size >= MOST_CACHED_STATEMENTS) statements.clear();
      statement = database.prepare(text);
      statements.set(text, statement);
    }
    return statement;
  }

  // A JavaScript number would be bound as a float, which turns integer arithmetic into float arithmetic.
  const bound = (values: Value[] = []): unknown[] =>
    storableValues(values).map((value) => (Number.isInteger(value) ? BigInt(value as number) : value));

  const direct: Sql = {
    dialect: 'sqlite',
    now: "CAST(unixepoch('subsec') * 1000 AS INTEGER)",
    all: async <Row>(text: string, values?: Value[]) => prepared(text).all(bound(values)) as Row[],
    run: async (text, values) => prepared(text).run(bound(values)).changes,
    rows: (columns) =>
      `(SELECT ${Object.keys(columns).map((name, index) => `value->>${index} AS ${name}`)} FROM jsonb_each(?))`,
    lock: async () => {},
  };

  /** SQLite's own wait for another program's lock would block the event loop. */
  async function attempt<Result>(work: () => Promise<Result>): Promise<Result> {
    const deadline = performance.now() + LONGEST_LOCK_WAIT_MS;
    for (let waitMs = 1; ; waitMs = Math.min(waitMs * 2, 20)) {
      try {
        return await inTurn(work);
      } catch (error) {
        if (!errorCode(error)?.startsWith('SQLITE_BUSY') || performance.now() > deadline) throw explained(error, file);
      }
      await pause(waitMs);
    }
  }

  async function write<Result>(durable: boolean, work: () => Promise<Result>): Promise<Result> {
    const result = await attempt(() => {
      if (log === undefined) log = prepareWriting(database);
      return work();
    });
    if (durable) await log?.sync();
    return result;
  }

  return {
    ...direct,
    all: <Row>(text: string, values?: Value[]) => attempt(() => direct.all<Row>(text, values)),
    run: (text, values) => write(true, () => direct.run(text, values)),
    transaction: (work, { durable = true } = {}) =>
      write(durable, async () => {
        prepared('BEGIN IMMEDIATE').run();
        try {
          const result = await work(direct);
          prepared('COMMIT').run();
          return result;
        } finally {
          if (database.inTransaction) prepared('ROLLBACK').run();
        }
      }),
    async close() {
      await log?.close();
      await inTurn(async () => void database.close());
    },
  };
}

/** Null where there is no write-ahead log, and so SQLite syncs each commit itself. */
function prepareWriting(database: BetterSqlite.Database): LogSync | null {
  if (database.pragma('journal_mode', { simple: true }) !== 'wal') return null;
  // Without a limit, the log would stay as large as the largest transaction ever was.
  database.exec(`PRAGMA synchronous = NORMAL; PRAGMA journal_size_limit = ${LARGEST_IDLE_LOG}`);
  database.pragma(`cache_size = -${CACHE_KIB}`);
  database.pragma(`wal_autocheckpoint = ${PAGES_BETWEEN_CHECKPOINTS}`);
  const [main] = database.pragma('database_list') as { file: string }[];
  return logSync(main?.file ?? database.name);
}

function open(file: string): BetterSqlite.Database {
  const Database = createRequire(import.meta.url)('better-sqlite3') as typeof BetterSqlite;
  try {
    return new Database(file, { timeout: 0 });
  } catch (error) {
    if (errorCode(error)?.startsWith('SQLITE_')) throw explained(error, file);
    throw new Fault(
      'refused',
      `Cannot load SQLite: ${messageOf(error).split('\n')[0]} Its install script may not have run: ` +
        'use "npm install-scripts approve better-sqlite3" and "npm rebuild better-sqlite3".',
    );
  }
}

function explained(error: unknown, file: string): unknown {
  const code = errorCode(error) ?? '';
  if (PASSING.test(code)) {
    return new Fault('unavailable', `Cannot use the store ${file}: ${messageOf(error)} (${code})`, { cause: error });
  }
  if (/^SQLITE_(CORRUPT|NOTADB)/.test(code)) {
    return new Fault('refused', `The store ${file} is damaged: ${messageOf(error)}. Restore it from a backup.`);
  }
  return error;
}
