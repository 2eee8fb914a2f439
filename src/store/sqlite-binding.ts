import { createRequire } from 'node:module';
import type { StatementSyncInstance } from '@photostructure/sqlite';
import { Fault, messageOf } from '../base/fault.ts';
import { storableText, type Value } from './sql.ts';

type Bound = Value | Uint8Array;

/** An open SQLite file. Its errors have SQLite's name for them as their `code`, such as SQLITE_BUSY. */
export interface Database {
  readonly inTransaction: boolean;
  all<Row>(text: string, values?: Bound[]): Row[];
  /** Gives the number of rows changed. */
  run(text: string, values?: Bound[]): number;
  close(): void;
}

interface Prepared {
  statement: StatementSyncInstance;
  columns?: string[];
}

const MOST_CACHED_STATEMENTS = 300;

// The binding gives an error in `all` no number, only SQLite's fixed text for it.
const codeOfText: Record<string, string> = {
  'access permission denied': 'SQLITE_PERM',
  'database is locked': 'SQLITE_BUSY',
  'database table is locked': 'SQLITE_LOCKED',
  'out of memory': 'SQLITE_NOMEM',
  'attempt to write a readonly database': 'SQLITE_READONLY',
  'disk I/O error': 'SQLITE_IOERR',
  'database disk image is malformed': 'SQLITE_CORRUPT',
  'database or disk is full': 'SQLITE_FULL',
  'unable to open database file': 'SQLITE_CANTOPEN',
  'locking protocol': 'SQLITE_PROTOCOL',
  'file is not a database': 'SQLITE_NOTADB',
};

export function openDatabase(file: string): Database {
  const { DatabaseSync } = loadBinding();
  // Rows that are made here from arrays cost less than the binding's objects.
  const database = withCodes(() => new DatabaseSync(file, { timeout: 0, returnArrays: true }));
  const cache = new Map<string, Prepared>();

  function prepared(text: string): Prepared {
    let found = cache.get(text);
    if (found === undefined) {
      if (cache.size >= MOST_CACHED_STATEMENTS) cache.clear();
      found = { statement: database.prepare(text) };
      cache.set(text, found);
    }
    return found;
  }

  function all(text: string, values?: Bound[]): Record<string, Value>[] {
    const found = prepared(text);
    return (found.statement.all(...bound(values)) as Value[][]).map((cells) => {
      // A `SELECT *` gains columns when the store is migrated.
      if (found.columns?.length !== cells.length) found.columns = found.statement.columns().map(({ name }) => name);
      const row: Record<string, Value> = {};
      for (let index = 0; index < cells.length; index++) row[found.columns[index] as string] = cells[index] as Value;
      return row;
    });
  }

  return {
    get inTransaction() {
      return database.isTransaction;
    },
    all: <Row>(text: string, values?: Bound[]) => withCodes(() => all(text, values) as Row[]),
    run: (text, values) => withCodes(() => Number(prepared(text).statement.run(...bound(values)).changes)),
    close() {
      // The file is closed only once its statements have been collected.
      cache.clear();
      if (database.isOpen) database.close();
    },
  };
}

// A large JavaScript number would be bound as a float, which turns integer arithmetic into float arithmetic.
function bound(values: Bound[] = []): (Bound | bigint)[] {
  return values.map((value) => {
    if (typeof value === 'string') return storableText(value);
    return Number.isInteger(value) ? BigInt(value as number) : value;
  });
}

function withCodes<Result>(call: () => Result): Result {
  try {
    return call();
  } catch (error) {
    const { code, message, sqliteCodeName } = error as { code?: string; message: string; sqliteCodeName?: string };
    if (code !== 'ERR_SQLITE_ERROR') throw error;
    const byText = Object.entries(codeOfText).find(([text]) => message.includes(text))?.[1];
    throw Object.assign(error as Error, { code: sqliteCodeName ?? byText ?? 'SQLITE_ERROR' });
  }
}

function loadBinding(): typeof import('@photostructure/sqlite') {
  try {
    return createRequire(import.meta.url)('@photostructure/sqlite');
  } catch (error) {
    throw new Fault(
      'refused',
      `Cannot load SQLite on ${process.platform} ${process.arch}: ${messageOf(error).trim().split('\n')[0]} ` +
        'Compile it with "npm rebuild @photostructure/sqlite", or set "store" to a PostgreSQL database.',
    );
  }
}
