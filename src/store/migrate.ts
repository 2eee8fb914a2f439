import { randomBytes } from 'node:crypto';
import { Fault } from '../base/fault.ts';
import { formats } from './migrations/formats.ts';
import type { Connection, Sql } from './sql.ts';

export const STORE_FORMAT = formats.length;

const spellings = {
  sqlite: {
    BIGINT_KEY: 'INTEGER PRIMARY KEY',
    SERIAL_KEY: 'INTEGER PRIMARY KEY AUTOINCREMENT',
    WITHOUT_ROWID: 'WITHOUT ROWID',
  },
  postgres: { BIGINT_KEY: 'BIGINT PRIMARY KEY', SERIAL_KEY: 'BIGSERIAL PRIMARY KEY', WITHOUT_ROWID: '' },
};

interface Meta {
  format?: string;
  id?: string;
  moved?: string;
  arriving?: string;
}

/** Brings a store to this release's format, and gives its id. A store that is refused is not written to. */
export async function migrate(connection: Connection, place: string): Promise<string> {
  const found = await readMeta(connection, place);
  if (found.id !== undefined && Number(found.format) === STORE_FORMAT) return found.id;
  if (connection.dialect === 'sqlite') await connection.all('PRAGMA journal_mode = WAL');
  return connection.transaction(async (tx) => {
    await tx.lock('migrate');
    const { format = '0', id = randomBytes(5).toString('hex') } = await readMeta(tx, place);
    await tx.run('CREATE TABLE IF NOT EXISTS meta (key TEXT PRIMARY KEY, value TEXT NOT NULL)');
    const spelling = spellings[tx.dialect];
    for (const migration of formats.slice(Number(format)).flat()) {
      const text = migration.replace(
        /BIGINT_KEY|SERIAL_KEY|WITHOUT_ROWID/g,
        (word) => spelling[word as keyof typeof spelling],
      );
      for (const statement of text.split(/;\s*\n/)) if (statement.trim()) await tx.run(statement);
    }
    await tx.run(
      "INSERT INTO meta (key, value) VALUES ('format', ?), ('id', ?) ON CONFLICT (key) DO UPDATE SET value = excluded.value",
      [String(STORE_FORMAT), id],
    );
    return id;
  });
}

async function readMeta(sql: Sql, place: string): Promise<Meta> {
  const tables = await sql.all(
    sql.dialect === 'sqlite'
      ? "SELECT 1 FROM sqlite_schema WHERE name = 'meta'"
      : "SELECT 1 FROM pg_tables WHERE schemaname = current_schema() AND tablename = 'meta'",
  );
  if (tables.length === 0) return {};
  const rows = await sql.all<{ key: string; value: string }>('SELECT key, value FROM meta');
  const meta: Meta = Object.fromEntries(rows.map(({ key, value }) => [key, value]));
  if (Number(meta.format) > STORE_FORMAT) {
    throw new Fault(
      'invalid',
      `The store ${place} has format ${meta.format}, from a newer dropgate; this one knows formats up to ${STORE_FORMAT}. ` +
        'It was not changed. Upgrade dropgate.',
    );
  }
  if (meta.moved !== undefined) {
    throw new Fault('invalid', `The store ${place} was moved to ${meta.moved}. Set "store" to that database.`);
  }
  if (meta.arriving !== undefined) {
    throw new Fault('invalid', `The move to the store ${place} was cut short. Repeat "dropgate store move".`);
  }
  return meta;
}
