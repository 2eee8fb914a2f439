export type Value = string | number | null;
export type ColumnType = 'text' | 'bigint';

/** Statements are written once, in the SQL that SQLite and PostgreSQL share, with `?` for each value. */
export interface Sql {
  readonly dialect: 'sqlite' | 'postgres';
  /** An expression for the database's clock, in milliseconds since 1970. */
  readonly now: string;
  all<Row>(statement: string, values?: Value[]): Promise<Row[]>;
  /** Gives the number of rows changed. */
  run(statement: string, values?: Value[]): Promise<number>;
  /**
   * A subquery that reads many rows from one `?`, whose value is `rowsValue(...)`. A batch is then one cached
   * statement and one round trip. SQLite needs a WHERE clause between such a SELECT and ON CONFLICT.
   */
  rows(columns: Record<string, ColumnType>): string;
  /** Holds a named lock until the transaction ends. SQLite has one writer at a time anyway. */
  lock(name: string): Promise<void>;
}

export interface Connection extends Sql {
  /**
   * Inside `work`, use only `tx`, and wait for nothing but `tx`: others wait for this transaction.
   * After a deadlock `work` is run again.
   * `durable: false` skips the sync, for what a power cut may take back.
   * `oneBatch`: it touches only the rows of one batch, so what is needed to undo a statement may stay in memory.
   */
  transaction<Result>(
    work: (tx: Sql) => Promise<Result>,
    options?: { durable?: boolean; oneBatch?: boolean },
  ): Promise<Result>;
  /** A way of its own to a server, so that a lease is not lost while its renewal queues behind a flood of work. */
  readonly forLeases?: Connection;
  /** What is doubtful about the server or the way to it. */
  warnings(): Promise<string[]>;
  close(): Promise<void>;
}

export interface Store extends Connection {
  /** Made with the store; tells its temporary files from those of other stores. */
  readonly id: string;
}

// PostgreSQL accepts neither NUL nor half a surrogate pair; both stores get the same text.
const UNSTORABLE = /[\u0000\p{Surrogate}]/gu;
const UNSTORABLE_IN_JSON = /\\u(0000|d[89a-f])/;

export function rowsValue(rows: Value[][]): string {
  const json = JSON.stringify(rows);
  return UNSTORABLE_IN_JSON.test(json) ? JSON.stringify(rows.map(storableValues)) : json;
}

export function storableValues(values: Value[]): Value[] {
  return values.map((value) => (typeof value === 'string' ? storableText(value) : value));
}

export function storableText(text: string): string {
  return text.isWellFormed() && !text.includes('\0') ? text : text.replace(UNSTORABLE, '\ufffd');
}
