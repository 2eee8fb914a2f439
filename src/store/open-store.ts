import { closeSync, existsSync, openSync } from 'node:fs';
import { join } from 'node:path';
import { systemFault } from '../base/fault.ts';
import { postgresPlace } from '../base/postgres-url.ts';
import type { Settings } from '../model/settings.ts';
import { joinConfigurations } from './configurations.ts';
import { refuseIfRescued } from './lost-store.ts';
import { hasTable, migrate } from './migrate.ts';
import type { Connection, Store } from './sql.ts';
import { connectSqlite } from './sqlite.ts';
import { makeStateFolder, type StateFolder } from './state-folder.ts';
import { checkStateMount } from './state-mount.ts';
import { handOver } from './state-owner.ts';

type Where = StateFolder & { store?: string };

export function sqliteFile(state: string): string {
  return join(state, 'dropgate.db');
}

export function storePlace({ state, store }: Where): string {
  return store === undefined ? sqliteFile(state) : postgresPlace(store);
}

/** With `create: false`, a store that does not exist yet is an empty one, and nothing is written. */
export async function openStore(where: Where, { create = true }: { create?: boolean } = {}): Promise<Store> {
  let connection = await connect(where, create);
  try {
    if (!create && !(await hasTable(connection, 'meta'))) {
      await connection.close();
      connection = connectSqlite(':memory:');
    }
    return { ...connection, id: await migrate(connection, storePlace(where)) };
  } catch (error) {
    await connection.close();
    throw error;
  }
}

/** For whoever adds work or runs it. Throws if the store belongs to an unrelated configuration. */
export async function openOwnStore(settings: Settings): Promise<Store> {
  const store = await openStore(settings);
  try {
    await joinConfigurations(store, settings);
    return store;
  } catch (error) {
    await store.close();
    throw error;
  }
}

async function connect(where: Where, create: boolean): Promise<Connection> {
  if (where.store !== undefined) return (await import('./postgres.ts')).connectPostgres(where.store);
  const file = sqliteFile(where.state);
  if (create || !existsSync(file)) refuseIfRescued(file);
  if (create) createPrivately(where, file);
  else checkStateMount(where);
  return connectSqlite(existsSync(file) ? file : ':memory:');
}

// Whoever can write to the store can queue commands, and it holds the text of Processes.
function createPrivately(where: Where, file: string): void {
  try {
    makeStateFolder(where);
    if (existsSync(file)) return;
    closeSync(openSync(file, 'a', 0o600));
    // SQLite gives its other files this one's owner.
    handOver(where.state);
  } catch (error) {
    throw systemFault(error, `create the store ${file}`);
  }
}
