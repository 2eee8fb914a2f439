import { createHash } from 'node:crypto';
import { existsSync } from 'node:fs';
import { Fault } from '../base/fault.ts';
import { postgresPlace } from '../base/postgres-url.ts';
import { addAudit } from './add-audit.ts';
import { listMembers } from './members.ts';
import { migrate } from './migrate.ts';
import { sqliteFile } from './open-store.ts';
import { connectPostgres } from './postgres.ts';
import { type Connection, rowsValue, type Sql, type Value } from './sql.ts';
import { connectSqlite } from './sqlite.ts';

// At no instant can both stores be run. The target is filled with the mark `arriving`, then the source gets the
// mark `moved`, and only then is the target's taken off. A move that was cut short is finished by repeating it.

export interface Moved {
  /** Without user and password. */
  to: string;
  /** The rows of each table. Empty where an earlier move had only to be finished. */
  rows: Record<string, number>;
}

interface Column {
  name: string;
  type: string;
  pk: number;
}

const BATCH = 1000;
const MOST_CHARACTERS = 16_000_000;

export async function moveStore(state: string, url: string, actor: string): Promise<Moved> {
  const to = postgresPlace(url);
  const file = sqliteFile(state);
  if (!existsSync(file)) throw new Fault('invalid', `There is no store ${file} to move.`);
  const source = connectSqlite(file);
  const target = connectPostgres(url);
  try {
    const moved = await readMeta(source, 'moved');
    const rows = moved === undefined ? await copyAndRetire(source, target, { file, to, actor }) : {};
    const id = (await readMeta(source, 'id')) ?? '';
    if ((await readMeta(target, 'arriving')) !== id)
      throw new Fault('invalid', `The store ${file} was moved to ${moved} already.`);
    await target.run("DELETE FROM meta WHERE key = 'arriving'");
    await target.run('ANALYZE');
    return { to, rows };
  } finally {
    await source.close();
    await target.close();
  }
}

async function readMeta(sql: Sql, key: string): Promise<string | undefined> {
  const exists =
    sql.dialect === 'sqlite'
      ? "SELECT 1 FROM sqlite_schema WHERE name = 'meta'"
      : "SELECT 1 WHERE to_regclass('meta') IS NOT NULL";
  if ((await sql.all(exists)).length === 0) return undefined;
  return (await sql.all<{ value: string }>('SELECT value FROM meta WHERE key = ?', [key]))[0]?.value;
}

async function copyAndRetire(
  source: Connection,
  target: Connection,
  { file, to, actor }: { file: string; to: string; actor: string },
): Promise<Moved['rows']> {
  const id = await migrate(source, file);
  await refuseIfRunning(source);
  const repeated = (await readMeta(target, 'arriving')) === id;
  if (!repeated) await migrate(target, to);
  // The source's write lock is held throughout, so nothing can be added to it behind the copy.
  return source.transaction(async (from) => {
    await refuseIfRunning(from);
    const listed = await from.all<{ name: string }>(
      "SELECT name FROM sqlite_schema WHERE type = 'table' AND name NOT LIKE 'sqlite%' AND name <> 'meta' ORDER BY name",
    );
    const tables = listed.map(({ name }) => name);
    const rows = await target.transaction(async (into) => {
      await into.run('SET LOCAL idle_in_transaction_session_timeout = 0');
      await into.run(`LOCK TABLE meta, ${tables} IN EXCLUSIVE MODE`);
      if ((await readMeta(into, 'arriving')) === id) await into.run(`TRUNCATE ${tables}`);
      await refuseIfUsed(into, tables, to);
      const counts: Moved['rows'] = {};
      for (const table of tables) counts[table] = await copyTable(from, into, table);
      await copySequences(from, into);
      await into.run("DELETE FROM meta WHERE key IN ('id', 'arriving')");
      await into.run("INSERT INTO meta (key, value) VALUES ('id', ?), ('arriving', ?)", [id, id]);
      await addAudit(into, actor, 'move-store', `from ${file}`);
      return counts;
    });
    await from.run("INSERT INTO meta (key, value) VALUES ('moved', ?)", [to]);
    // A program that opened the store before this has not seen the mark.
    for (const change of [
      'INSERT ON members',
      'UPDATE ON members',
      'INSERT ON entries',
      'UPDATE ON entries',
      'INSERT ON events',
    ]) {
      await from.run(
        `CREATE TRIGGER "moved: ${change}" BEFORE ${change} BEGIN SELECT RAISE(ABORT, 'The store was moved to PostgreSQL'); END`,
      );
    }
    return rows;
  });
}

async function refuseIfRunning(source: Sql): Promise<void> {
  const [member] = await listMembers(source);
  if (!member) return;
  throw new Fault(
    'exists',
    `A dropgate (pid ${member.pid} on ${member.host}) is using the store. Stop it first, with "dropgate stop". Nothing was moved.`,
  );
}

async function refuseIfUsed(target: Sql, tables: string[], to: string): Promise<void> {
  for (const table of tables) {
    if ((await target.all(`SELECT 1 FROM ${table} LIMIT 1`)).length === 0) continue;
    throw new Fault(
      'exists',
      `The database ${to} is in use: its table "${table}" has rows. Name an empty one. Nothing was moved.`,
    );
  }
}

/** Copies every row, reads all of them back, and compares. */
async function copyTable(from: Sql, into: Sql, table: string): Promise<number> {
  const columns = await from.all<Column>('SELECT name, type, pk FROM pragma_table_info(?)', [table]);
  const names = columns.map(({ name }) => `"${name}"`);
  const given = into.rows(
    Object.fromEntries(columns.map(({ name, type }) => [`"${name}"`, type === 'TEXT' ? 'text' : 'bigint'])),
  );
  const insert = async (rows: Value[][]): Promise<void> => {
    const value = rowsValue(rows);
    if (value.length > MOST_CHARACTERS && rows.length > 1) {
      await insert(rows.slice(0, rows.length >> 1));
      return insert(rows.slice(rows.length >> 1));
    }
    await into.run(`INSERT INTO ${table} (${names}) SELECT * FROM ${given} AS given`, [value]);
  };
  let count = 0;
  // The sum of the rows' hashes does not depend on their order, which differs between the stores.
  let balance = 0n;
  for await (const rows of readSource(from, table, columns)) {
    await insert(rows);
    count += rows.length;
    balance += checksum(rows);
  }
  await into.run(`DECLARE copied NO SCROLL CURSOR FOR SELECT ${names} FROM ${table}`);
  for (;;) {
    const rows = await into.all<Record<string, Value>>(`FETCH ${BATCH} FROM copied`);
    if (rows.length === 0) break;
    balance -= checksum(rows.map(Object.values));
  }
  await into.run('CLOSE copied');
  if (balance === 0n) return count;
  throw new Fault(
    'changed',
    `The table "${table}" reads back differently from PostgreSQL. Is the database's encoding UTF8? Nothing was moved.`,
  );
}

async function* readSource(from: Sql, table: string, columns: Column[]): AsyncGenerator<Value[][]> {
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
async function copySequences(from: Sql, into: Sql): Promise<void> {
  const sequences = await from.all<{ owner: string; key: string; last: number }>(
    `SELECT sequence.name AS owner, info.name AS key, seq AS last
     FROM sqlite_sequence AS sequence, pragma_table_info(sequence.name) AS info WHERE pk = 1 AND seq > 0`,
  );
  for (const { owner, key, last } of sequences) {
    await into.all('SELECT setval(pg_get_serial_sequence(?, ?), ?)', [owner, key, last]);
  }
}
