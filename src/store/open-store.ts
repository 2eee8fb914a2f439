import { closeSync, existsSync, mkdirSync, openSync } from 'node:fs';
import { join } from 'node:path';
import { systemFault } from '../base/fault.ts';
import { migrate } from './migrate.ts';
import type { Connection, Store } from './sql.ts';
import { connectSqlite } from './sqlite.ts';

export function sqliteFile(state: string): string {
  return join(state, 'dropgate.db');
}

/** With `create: false`, an SQLite store that does not exist yet is an empty one, and nothing is written. */
export async function openStore(
  where: { state: string; store?: string },
  { create = true }: { create?: boolean } = {},
): Promise<Store> {
  const file = sqliteFile(where.state);
  let connection: Connection;
  if (where.store !== undefined) {
    connection = (await import('./postgres.ts')).connectPostgres(where.store);
  } else if (existsSync(file)) {
    connection = connectSqlite(file);
  } else if (create) {
    createPrivately(where.state, file);
    connection = connectSqlite(file);
  } else {
    connection = connectSqlite(':memory:');
  }
  try {
    return { ...connection, id: await migrate(connection, where.store === undefined ? file : 'in PostgreSQL') };
  } catch (error) {
    await connection.close();
    throw error;
  }
}

// Whoever can write to the store can queue commands, and it holds the text of Processes.
function createPrivately(state: string, file: string): void {
  try {
    mkdirSync(state, { recursive: true, mode: 0o700 });
    closeSync(openSync(file, 'a', 0o600));
  } catch (error) {
    throw systemFault(error, `create the store ${file}`);
  }
}
