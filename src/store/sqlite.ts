import { statfsSync } from 'node:fs';
import { errorCode, Fault, messageOf } from '../base/fault.ts';
import { pause } from '../base/loop.ts';
import { serial } from '../base/serial.ts';
import { type LogSync, logSync } from './log-sync.ts';
import { guardStoreFiles } from './lost-store.ts';
import type { Connection, Sql, Value } from './sql.ts';
import { type Database, openDatabase } from './sqlite-binding.ts';

const LONGEST_LOCK_WAIT_MS = 15_000;
/** A row is written four times on its way. A longer log lets more of that pass before a checkpoint copies it. */
const PAGES_BETWEEN_CHECKPOINTS = 4000;
const PAGE_BYTES = 4096;
/** The system caches the file anyway, and eight times as much was no quicker. */
const CACHE_KIB = 2000;
const LARGEST_IDLE_LOG = 32 * 1024 * 1024;
const PASSING = /^SQLITE_(BUSY|LOCKED|FULL|IOERR|CANTOPEN|READONLY|NOMEM|PROTOCOL|PERM)/;

/** `file` may be ':memory:'. */
export function connectSqlite(file: string): Connection {
  const database = open(file);
  const inTurn = serial();
  let log: LogSync | null | undefined;
  let checkFiles = (): void => {};

  const direct: Sql = {
    dialect: 'sqlite',
    now: "CAST(unixepoch('subsec') * 1000 AS INTEGER)",
    all: async <Row>(text: string, values?: Value[]) => database.all<Row>(text, values),
    run: async (text, values) => database.run(text, values),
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

  /** Null where there is no write-ahead log, and so SQLite syncs each commit itself. */
  function startWriting(): LogSync | null {
    if (!prepareWriting(database)) return null;
    const path = pathOf(database);
    checkFiles = guardStoreFiles(database, path);
    return logSync(path, () => attempt(async () => emptyLog(database)));
  }

  async function write<Result>(durable: boolean, work: () => Promise<Result>): Promise<Result> {
    const result = await attempt(() => {
      if (log === undefined) log = startWriting();
      checkFiles();
      return work().catch((error: unknown) => {
        if (errorCode(error)?.startsWith('SQLITE_IOERR')) log?.distrust();
        // The log's own room may be all that is needed.
        if (errorCode(error) === 'SQLITE_FULL') tryToEmptyLog(database);
        throw error;
      });
    });
    if (durable || log?.broken) await log?.sync();
    return result;
  }

  return {
    ...direct,
    all: <Row>(text: string, values?: Value[]) => attempt(() => direct.all<Row>(text, values)),
    run: (text, values) => write(true, () => direct.run(text, values)),
    transaction: (work, { durable = true, oneBatch = false } = {}) =>
      write(durable, async () => {
        if (oneBatch) database.run('PRAGMA temp_store = MEMORY');
        try {
          database.run('BEGIN IMMEDIATE');
          const result = await work(direct);
          database.run('COMMIT');
          return result;
        } finally {
          if (database.inTransaction) database.run('ROLLBACK');
          if (oneBatch) database.run('PRAGMA temp_store = DEFAULT');
        }
      }),
    warnings: async () => [],
    async close() {
      await log?.close();
      await inTurn(async () => {
        // This leaves the whole store in its one file, for those who copy just that.
        if (log) tryToEmptyLog(database);
        log = null;
        database.close();
      });
    },
  };
}

/** Gives whether there is a write-ahead log. */
function prepareWriting(database: Database): boolean {
  // On macOS, only this makes the drive empty its own cache. Elsewhere it changes nothing.
  database.all('PRAGMA fullfsync = ON');
  if (database.all<{ journal_mode: string }>('PRAGMA journal_mode')[0]?.journal_mode !== 'wal') return false;
  database.all('PRAGMA synchronous = NORMAL');
  // Without a limit, the log would stay as large as the largest transaction ever was.
  database.all(`PRAGMA journal_size_limit = ${LARGEST_IDLE_LOG}`);
  database.all(`PRAGMA cache_size = -${CACHE_KIB}`);
  database.all(`PRAGMA wal_autocheckpoint = ${pagesBetweenCheckpoints(database)}`);
  // A program that was killed after a failed sync may have left a hole in it.
  tryToEmptyLog(database);
  return true;
}

/** On a small disk, the log alone must not fill it. */
function pagesBetweenCheckpoints(database: Database): number {
  try {
    const { bavail, bsize } = statfsSync(pathOf(database));
    return Math.min(Math.max(Math.floor((bavail * bsize) / 8 / PAGE_BYTES), 100), PAGES_BETWEEN_CHECKPOINTS);
  } catch {
    return PAGES_BETWEEN_CHECKPOINTS;
  }
}

function pathOf(database: Database): string {
  return database.all<{ file: string }>('PRAGMA database_list')[0]?.file ?? '';
}

function emptyLog(database: Database): void {
  const [result] = database.all<{ busy: number }>('PRAGMA wal_checkpoint(TRUNCATE)');
  if (result?.busy) throw Object.assign(new Error('database is locked'), { code: 'SQLITE_BUSY' });
}

function tryToEmptyLog(database: Database): void {
  try {
    emptyLog(database);
  } catch {
    // The log still holds it all.
  }
}

function open(file: string): Database {
  try {
    return openDatabase(file);
  } catch (error) {
    throw explained(error, file);
  }
}

export function explained(error: unknown, file: string): unknown {
  const code = errorCode(error) ?? '';
  if (PASSING.test(code)) {
    return new Fault('unavailable', `Cannot use the store ${file}: ${messageOf(error)} (${code})`, { cause: error });
  }
  if (/^SQLITE_(CORRUPT|NOTADB)/.test(code)) {
    return new Fault('refused', `The store ${file} is damaged: ${messageOf(error)}. Restore it from a backup.`);
  }
  return error;
}
