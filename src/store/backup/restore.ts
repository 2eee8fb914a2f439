import { existsSync, renameSync, rmSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { Fault, isFault, systemFault } from '../../base/fault.ts';
import type { Settings } from '../../model/settings.ts';
import { addAudit } from '../add-audit.ts';
import { forgetConfigurations, joinConfigurations } from '../configurations.ts';
import { copySequences, copyTable, tablesOf } from '../copy-tables.ts';
import { rescueFile } from '../lost-store.ts';
import { refuseIfRunning } from '../members.ts';
import { hasTable, metaValue, migrate } from '../migrate.ts';
import { rememberStore } from '../new-store.ts';
import { connectAsItIs, sqliteFile, storePlace } from '../open-store.ts';
import { requeueOrphans } from '../requeue.ts';
import type { Connection, Sql } from '../sql.ts';
import { explained } from '../sqlite.ts';
import { openDatabase } from '../sqlite-binding.ts';
import { makeStateFolder } from '../state-folder.ts';
import { backUp } from './back-up.ts';
import { carryOver, type Listed, type Since, unfinished } from './compare.ts';
import { checkedFiles, FILES_TABLE, type PackedFile, publish, unpackFile } from './files.ts';
import { removeSqlite, snapshot, withSqlite } from './snapshot.ts';

export interface Restored {
  store: string;
  takenAt: number;
  entries: number;
  keys: string[];
  custody: number;
  /** In the queue when the backup was taken. They go on from there. */
  unfinished: Listed;
  /** What the replaced store knew and the backup does not. Absent if there was none that could be read. */
  since?: Since;
  /** Where the replaced store is kept. */
  replaced?: string;
}

/** The backup is checked and made ready beside the store, which is replaced last, in one step. */
export async function restore(settings: Settings, file: string, actor: string): Promise<Restored> {
  const place = storePlace(settings);
  const work = join(settings.state, `.restoring-${process.pid}.db`);
  const rescued = rescueFile(sqliteFile(settings.state));
  const aside = join(settings.state, `before-restore-${new Date().toISOString().replace(/[-:.]/g, '')}.db`);
  try {
    const takenAt = await checkBackup(file);
    // A dropgate whose store was deleted is in no store's list of members but this one's.
    if (existsSync(rescued)) await withSqlite(rescued, (sql) => refuseIfRunning(sql, 'restored'));
    makeStateFolder(settings);
    await withSqlite(file, (backup) => snapshot(backup, file, work));
    const packed = await withSqlite(work, (sql) => hasTable(sql, FILES_TABLE));
    const files = packed ? withDatabase(file, (backup) => checkedFiles(backup, file)) : [];
    const { id, ...found } = await withSqlite(work, (sql) => prepare(sql, settings, file, actor));
    const old = await keepOldStore(settings, work, aside);
    const folders = { state: settings.state, custody: settings.custody.path };
    withDatabase(file, (backup) => {
      for (const each of files) unpackFile(backup, each, folders[each.area]);
    });
    if (settings.store === undefined) replaceSqlite(work, sqliteFile(settings.state), old.since ? undefined : aside);
    else await replacePostgres(work, settings, id);
    rememberStore(id, settings);
    if (existsSync(rescued)) renameSync(rescued, aside.replace(/\.db$/, '-rescued.db'));
    const named = (area: PackedFile['area']): string[] =>
      files.flatMap((each) => (each.area === area ? each.path : []));
    const replaced = existsSync(aside) ? aside : undefined;
    return {
      store: place,
      takenAt,
      ...found,
      keys: named('state'),
      custody: named('custody').length,
      ...old,
      replaced,
    };
  } catch (error) {
    throw systemFault(explained(error, file), `restore ${file}`);
  } finally {
    if (existsSync(work)) removeSqlite(work);
  }
}

function withDatabase<Result>(file: string, use: (database: ReturnType<typeof openDatabase>) => Result): Result {
  const database = openDatabase(file);
  try {
    return use(database);
  } finally {
    database.close();
  }
}

/** Gives the time at which it was taken. A plain copy of an SQLite store will do too. */
async function checkBackup(file: string): Promise<number> {
  const found = statSync(file);
  const refusal = new Fault('invalid', `${file} is no backup of dropgate, or is damaged. Nothing was restored.`);
  if (!found.isFile()) throw refusal;
  return withSqlite(file, async (backup) => {
    const [check] = await backup.all<{ integrity_check: string }>('PRAGMA integrity_check(1)');
    if (check?.integrity_check !== 'ok' || (await metaValue(backup, 'id')) === undefined) throw refusal;
    return Number((await metaValue(backup, 'backup')) ?? Math.floor(found.mtimeMs));
  }).catch((error: unknown) => {
    throw isFault(error, 'refused') ? refusal : error;
  });
}

async function prepare(
  work: Connection,
  { store }: Settings,
  file: string,
  actor: string,
): Promise<Pick<Restored, 'entries' | 'unfinished'> & { id: string }> {
  await work.run(`DROP TABLE IF EXISTS ${FILES_TABLE}`);
  await work.run('VACUUM');
  const id = await migrate(work, file);
  await work.transaction(async (tx) => {
    await tx.run("DELETE FROM meta WHERE key = 'backup'");
    await tx.run('DELETE FROM members');
    await tx.run('DELETE FROM sessions');
    await requeueOrphans(tx);
    await forgetConfigurations(tx);
    if (store === undefined) await tx.run("UPDATE OR IGNORE custody SET host = ''");
    await addAudit(tx, actor, 'restore', `from ${file}`);
  });
  const [row] = await work.all<{ count: number }>('SELECT count(*) AS count FROM entries');
  return { id, entries: row?.count ?? 0, unfinished: await unfinished(work) };
}

/** Backs up the store that is about to be replaced, if there is one that can be read, and compares the two. */
async function keepOldStore(settings: Settings, work: string, aside: string): Promise<{ since?: Since }> {
  const old = await connectAsItIs(settings);
  try {
    if (!(await hasTable(old, 'meta'))) return {};
    await migrate(old, storePlace(settings));
    await refuseIfRunning(old, 'restored');
    await joinConfigurations(old, settings);
    await backUp(settings, aside);
    return { since: await withSqlite(work, (restored) => carryOver(old, restored)) };
  } catch (error) {
    // A damaged file is what a restore is for.
    if (old.dialect === 'sqlite' && isFault(error, 'refused')) return {};
    throw error;
  } finally {
    await old.close();
  }
}

function replaceSqlite(work: string, file: string, aside: string | undefined): void {
  // The old log must never be read into the new file.
  for (const ending of ['-wal', '-shm', '']) {
    if (!existsSync(file + ending)) continue;
    if (aside !== undefined && ending !== '-shm') renameSync(file + ending, aside + ending);
    else if (ending !== '') rmSync(file + ending);
  }
  publish(work, file);
}

async function replacePostgres(work: string, settings: Settings, id: string): Promise<void> {
  const target = await connectAsItIs(settings);
  const fill = async (from: Sql, into: Sql): Promise<void> => {
    const tables = await tablesOf(from);
    await into.run('SET LOCAL idle_in_transaction_session_timeout = 0');
    await into.run(`LOCK TABLE meta, ${tables} IN EXCLUSIVE MODE`);
    await refuseIfRunning(into, 'restored');
    await into.run(`TRUNCATE ${tables}`);
    for (const table of tables) await copyTable(from, into, table);
    await copySequences(from, into);
    await into.run("UPDATE meta SET value = ? WHERE key = 'id'", [id]);
    await into.run(`ANALYZE ${tables}`);
  };
  try {
    await migrate(target, storePlace(settings));
    await withSqlite(work, (from) => target.transaction((into) => fill(from, into)));
  } finally {
    await target.close();
  }
}
