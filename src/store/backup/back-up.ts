import { existsSync, readdirSync, statSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { Fault, systemFault } from '../../base/fault.ts';
import type { Settings } from '../../model/settings.ts';
import { hasTable } from '../migrate.ts';
import { connectAsItIs, storePlace } from '../open-store.ts';
import { explained } from '../sqlite.ts';
import { type Database, openDatabase } from '../sqlite-binding.ts';
import { createFilesTable, FILES_TABLE, packFile, publish } from './files.ts';
import { removeSqlite, snapshot, withSqlite } from './snapshot.ts';

export interface BackedUp {
  file: string;
  bytes: number;
  entries: number;
  /** The names of the state folder's files that it holds. */
  keys: string[];
  custody: number;
  /** Processes with a file in custody that was not here: another host has it, or it left during the backup. */
  withoutCustody: number[];
}

const NO_KEY = /^(\.|dropgate\.db|store-id$|before-restore-)/;

export async function backUp(settings: Settings, file: string): Promise<BackedUp> {
  const place = storePlace(settings);
  await checkTarget(file);
  const staged = join(dirname(file), `.${basename(file)}.${process.pid}.tmp`);
  const source = await connectAsItIs(settings);
  try {
    if (!(await hasTable(source, 'meta'))) throw new Fault('invalid', `There is no store ${place} to back up.`);
    const time = Date.now();
    await snapshot(source, place, staged);
    const backup = openDatabase(staged);
    let packed: ReturnType<typeof pack>;
    try {
      packed = pack(backup, settings, time);
    } finally {
      backup.close();
    }
    publish(staged, file);
    return { file, bytes: statSync(file).size, ...packed };
  } catch (error) {
    throw systemFault(explained(error, staged), `write the backup ${file}`);
  } finally {
    if (existsSync(staged)) removeSqlite(staged);
    await source.close();
  }
}

async function checkTarget(file: string): Promise<void> {
  const found = statSync(file, { throwIfNoEntry: false });
  if (!found || (found.isFile() && found.size === 0)) return;
  if (found.isFile() && (await withSqlite(file, (sql) => hasTable(sql, FILES_TABLE)).catch(() => false))) return;
  const what = found.isDirectory() ? 'is a folder' : 'exists, and is no backup of dropgate';
  throw new Fault('invalid', `${file} ${what}. Name a new file, or an earlier backup to replace.`);
}

function pack(backup: Database, { state, custody }: Settings, time: number): Omit<BackedUp, 'file' | 'bytes'> {
  backup.run('BEGIN');
  createFilesTable(backup);
  backup.run("INSERT OR REPLACE INTO meta (key, value) VALUES ('backup', ?)", [String(time)]);
  const keys = (existsSync(state) ? readdirSync(state, { withFileTypes: true }) : [])
    .filter((found) => found.isFile() && !NO_KEY.test(found.name))
    .map(({ name }) => name)
    .filter((path) => packFile(backup, { area: 'state', path }, state));
  const hasCustody = backup.all("SELECT 1 FROM sqlite_schema WHERE name = 'custody'").length > 0;
  const rows = hasCustody
    ? backup.all<{ file: string; number: number; state: string }>(
        "SELECT file, number, max(state) AS state FROM custody WHERE state <> 'leaving' GROUP BY file",
      )
    : [];
  const absent = rows.filter(({ file }) => !packFile(backup, { area: 'custody', path: file }, custody.path));
  backup.run('COMMIT');
  return {
    entries: backup.all<{ count: number }>('SELECT count(*) AS count FROM entries')[0]?.count ?? 0,
    keys,
    custody: rows.length - absent.length,
    withoutCustody: [...new Set(absent.filter((row) => row.state === 'whole').map(({ number }) => number))],
  };
}
