import { closeSync, existsSync, openSync } from 'node:fs';
import { join } from 'node:path';
import { systemFault } from '../base/fault.ts';
import { postgresPlace } from '../base/postgres-url.ts';
import type { Settings } from '../model/settings.ts';
import { joinConfigurations } from './configurations.ts';
import { refuseIfRescued } from './lost-store.ts';
import { hasTable, migrate, readMeta } from './migrate.ts';
import type { Connection, Store } from './sql.ts';
import { connectSqlite } from './sqlite.ts';
import { makeStateFolder, type StateFolder } from './state-folder.ts';
import { checkStateMount } from './state-mount.ts';
import { handOver } from './state-owner.ts';

type Where = StateFolder & { store?: string; queue?: Pick<Settings['queue'], 'leaseMs'> };

export function sqliteFile(state: string): string {
  return join(state, 'dropgate.db');
}

export function storePlace({ state, store }: Where): string {
  return store === undefined ? sqliteFile(state) : postgresPlace(store);
}

/** With `create: false`, a store that does not exist yet is an empty one, and nothing is written. */
export async function openStore(where: Where, { create = true }: { create?: boolean } = {}): Promise<Store> {
  if (where.store === undefined) {
    const file = sqliteFile(where.state);
    if (create || !existsSync(file)) refuseIfRescued(file);
    if (create) createPrivately(where, file);
  }
  let connection = await connectAsItIs(where);
  try {
    if (!create && !(await hasTable(connection, 'meta'))) {
      await connection.close();
      connection = connectSqlite(':memory:');
    }
    const place = storePlace(where);
    // Only a store that is not refused is changed. A copy of one, as a restore makes, has no log yet.
    await readMeta(connection, place);
    if (connection.dialect === 'sqlite') await connection.all('PRAGMA journal_mode = WAL');
    return { ...connection, id: await migrate(connection, place) };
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

/** As it is: not checked, and not brought to this release's format. */
export async function connectAsItIs(where: Where): Promise<Connection> {
  if (where.store !== undefined)
    return (await import('./postgres.ts')).connectPostgres(where.store, where.queue?.leaseMs);
  checkStateMount(where);
  const file = sqliteFile(where.state);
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
