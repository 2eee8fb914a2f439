import { createHash } from 'node:crypto';
import { Fault } from '../base/fault.ts';
import { counterToSequence } from './entry-numbers.ts';
import { rowsValue, type Sql, type Value } from './sql.ts';

interface Column {
  name: string;
  type: string;
  pk: number;
}

const BATCH = 1000;
const MOST_CHARACTERS = 16_000_000;

/** All but `meta`. */
export async function tablesOf(sqlite: Sql): Promise<string[]> {
  const listed = await sqlite.all<{ name: string }>(
    "SELECT name FROM sqlite_schema WHERE type = 'table' AND name NOT LIKE 'sqlite%' AND name <> 'meta' ORDER BY name",
  );
  return listed.map(({ name }) => name);
}

/** From SQLite to PostgreSQL. Copies every row, reads all of them back, and compares. */
export async function copyTable(from: Sql, into: Sql, table: string): Promise<number> {
  const columns = await columnsOf(from, table);
  let count = 0;
  // The sum of the rows' hashes does not depend on their order, which differs between the stores.
  let balance = 0n;
  for await (const rows of readSqlite(from, table, columns)) {
    await insertRows(into, table, columns, rows);
    count += rows.length;
    balance += checksum(rows);
  }
  for await (const rows of readPostgres(into, table, columns)) balance -= checksum(rows);
  if (balance === 0n) return count;
  throw new Fault(
    'changed',
    `The table "${table}" reads back differently from PostgreSQL. Is the database's encoding UTF8? Nothing was changed.`,
  );
}

export async function copyTableToSqlite(from: Sql, into: Sql, table: string): Promise<void> {
  const columns = await columnsOf(into, table);
  for await (const rows of readPostgres(from, table, columns)) await insertRows(into, table, columns, rows);
}

function columnsOf(sqlite: Sql, table: string): Promise<Column[]> {
  return sqlite.all<Column>('SELECT name, type, pk FROM pragma_table_info(?)', [table]);
}

const namesOf = (columns: Column[]): string[] => columns.map(({ name }) => `"${name}"`);

async function insertRows(into: Sql, table: string, columns: Column[], rows: Value[][]): Promise<void> {
  const value = rowsValue(rows);
  if (value.length > MOST_CHARACTERS && rows.length > 1) {
    await insertRows(into, table, columns, rows.slice(0, rows.length >> 1));
    return insertRows(into, table, columns, rows.slice(rows.length >> 1));
  }
  const given = into.rows(
    Object.fromEntries(columns.map(({ name, type }) => [`"${name}"`, type === 'TEXT' ? 'text' : 'bigint'])),
  );
  await into.run(`INSERT INTO ${table} (${namesOf(columns)}) SELECT * FROM ${given} AS given`, [value]);
}

async function* readPostgres(tx: Sql, table: string, columns: Column[]): AsyncGenerator<Value[][]> {
  await tx.run(`DECLARE copied NO SCROLL CURSOR FOR SELECT ${namesOf(columns)} FROM ${table}`);
  for (;;) {
    const rows = await tx.all<Record<string, Value>>(`FETCH ${BATCH} FROM copied`);
    if (rows.length === 0) break;
    yield rows.map(Object.values);
  }
  await tx.run('CLOSE copied');
}

async function* readSqlite(from: Sql, table: string, columns: Column[]): AsyncGenerator<Value[][]> {
  const key = columns.filter(({ pk }) => pk > 0).sort((a, b) => a.pk - b.pk);
  const keyNames = key.map(({ name }) => `"${name}"`);
  let last: Record<string, Value> | undefined;
  do {
    const rows: Record<string, Value>[] = await from.all(
      `SELECT * FROM ${table} ${last ? `WHERE (${keyNames}) > (${key.map(() => '?')})` : ''} ORDER BY ${keyNames} LIMIT ${BATCH}`,
      last ? key.map(({ name }) => last?.[name] ?? null) : [],
    );
    if (rows.length > 0) yield rows.map(Object.values);
    last = rows[BATCH - 1];
  } while (last);
}

function checksum(rows: Value[][]): bigint {
  return rows.reduce(
    (sum, row) => sum + createHash('sha256').update(JSON.stringify(row)).digest().readBigUInt64BE(),
    0n,
  );
}

/** An id that was given out once, even to a row since pruned, is never given out again. */
export async function copySequences(from: Sql, into: Sql): Promise<void> {
  const sequences = await from.all<{ owner: string; key: string; last: number }>(
    `SELECT sequence.name AS owner, info.name AS key, seq AS last
     FROM sqlite_sequence AS sequence, pragma_table_info(sequence.name) AS info WHERE pk = 1 AND seq > 0`,
  );
  for (const { owner, key, last } of sequences) {
    await into.all('SELECT setval(pg_get_serial_sequence(?, ?), ?)', [owner, key, last]);
  }
  await counterToSequence(into);
}
