import { randomBytes } from 'node:crypto';
import { errorCode, Fault, messageOf } from '../base/fault.ts';
import { formats } from './migrations/formats.ts';
import { tryToIndexNames } from './name-index.ts';
import type { Connection, Sql } from './sql.ts';

export const STORE_FORMAT = formats.length;

const NAME_TAKEN = /^(42P07|42710)$/;

const POSTGRES_ONLY = /^POSTGRES_ONLY (.*)$/gm;

const spellings = {
  sqlite: {
    BIGINT_KEY: 'INTEGER PRIMARY KEY',
    SERIAL_KEY: 'INTEGER PRIMARY KEY AUTOINCREMENT',
    WITHOUT_ROWID: 'WITHOUT ROWID',
  },
  postgres: { BIGINT_KEY: 'BIGINT PRIMARY KEY', SERIAL_KEY: 'BIGSERIAL PRIMARY KEY', WITHOUT_ROWID: '' },
};

export interface Meta {
  format?: string;
  id?: string;
  moved?: string;
  /** In a backup: when it was taken. */
  backup?: string;
  arriving?: string;
}

/** Brings a store to this release's format, and gives its id. A store that is refused is not written to. */
export async function migrate(connection: Connection, place: string, wanted = STORE_FORMAT): Promise<string> {
  const found = await readMeta(connection, place);
  if (found.id !== undefined && Number(found.format) === wanted) return found.id;
  const migrated = await connection.transaction(async (tx) => {
    await tx.lock('migrate');
    const { format = '0', id = randomBytes(5).toString('hex') } = await readMeta(tx, place);
    if (format === '0' && tx.dialect === 'postgres') await checkEncoding(tx, place);
    await tx.run('CREATE TABLE IF NOT EXISTS meta (key TEXT PRIMARY KEY, value TEXT NOT NULL)');
    const spelling = spellings[tx.dialect];
    for (const migration of formats.slice(Number(format), wanted).flat()) {
      const text = migration
        .replace(POSTGRES_ONLY, tx.dialect === 'postgres' ? '$1' : '')
        .replace(/BIGINT_KEY|SERIAL_KEY|WITHOUT_ROWID/g, (word) => spelling[word as keyof typeof spelling]);
      for (const statement of text.split(/;\s*\n/).filter((part) => part.trim())) {
        await tx.run(statement).catch((error: unknown) => {
          throw NAME_TAKEN.test(errorCode(error) ?? '') ? clash(place, messageOf(error)) : error;
        });
      }
    }
    await tx.run(
      "INSERT INTO meta (key, value) VALUES ('format', ?), ('id', ?) ON CONFLICT (key) DO UPDATE SET value = excluded.value",
      [String(wanted), id],
    );
    return id;
  });
  if (connection.dialect === 'postgres') await tryToIndexNames(connection);
  // The log holds all that was rewritten. If another program is reading, a later checkpoint moves it.
  else await connection.all('PRAGMA wal_checkpoint(TRUNCATE)').catch(() => {});
  return migrated;
}

export async function hasTable(sql: Sql, name: string): Promise<boolean> {
  const tables = await sql.all(
    sql.dialect === 'sqlite'
      ? 'SELECT 1 FROM sqlite_schema WHERE name = ?'
      : 'SELECT 1 FROM pg_tables WHERE schemaname = current_schema() AND tablename = ?',
    [name],
  );
  return tables.length > 0;
}

export async function metaValue(sql: Sql, key: keyof Meta): Promise<string | undefined> {
  if (!(await hasTable(sql, 'meta'))) return undefined;
  const rows = await sql.all<{ key: string; value: string }>('SELECT * FROM meta LIMIT 100');
  return rows.find((row) => row.key === key)?.value;
}

function clash(place: string, what: string): Fault {
  return new Fault(
    'refused',
    `The store ${place} is used by another program: ${what}. Nothing was changed. Give dropgate a database of its ` +
      'own, or a schema of its own with "ALTER ROLE dropgate SET search_path = SCHEMA".',
  );
}

async function checkEncoding(sql: Sql, place: string): Promise<void> {
  const [row] = await sql.all<{ name: string }>("SELECT current_setting('server_encoding') AS name");
  if (row?.name === 'UTF8' || row?.name === 'SQL_ASCII') return;
  throw new Fault(
    'refused',
    `The store ${place} has the encoding ${row?.name}, which cannot hold every file name. Create it with ENCODING 'UTF8'.`,
  );
}

/** Throws for a store that cannot be used. */
export async function readMeta(sql: Sql, place: string): Promise<Meta> {
  if (!(await hasTable(sql, 'meta'))) return {};
  const rows = await sql.all<{ key: string; value: string }>('SELECT * FROM meta LIMIT 100');
  const meta: Meta = Object.fromEntries(rows.map(({ key, value }) => [key, value]));
  if (meta.id === undefined || meta.format === undefined) throw clash(place, 'it has a table "meta" already');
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
