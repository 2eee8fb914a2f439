import { existsSync, realpathSync } from 'node:fs';
import { hostname } from 'node:os';
import { dirname, relative, resolve } from 'node:path';
import { Fault } from '../base/fault.ts';
import type { Settings } from '../model/settings.ts';
import { deleteMark, marksWith, writeMark } from './marks.ts';
import { listMembers } from './members.ts';
import type { Connection, Sql } from './sql.ts';

// Whichever dropgate leads runs all of a store's work, with its own folder, partners and Processes. So a store keeps
// a list of the configurations that use it, and takes another only if that is plainly the same installation.

const PREFIX = 'configuration:';

type Own = Pick<Settings, 'file' | 'folder' | 'state' | 'watch'>;

interface Known {
  host: string;
  file: string;
  /** This still leads to the file when both have been moved or copied together. */
  fromState: string;
  watches: string[];
}

/** Throws if the store belongs to an unrelated configuration. With `anyway`, this one is taken beside it. */
export async function joinConfigurations(store: Connection, settings: Own, anyway = false): Promise<void> {
  const own = describe(settings);
  const listed = await listConfigurations(store);
  if (listed.some(({ known }) => JSON.stringify(known) === JSON.stringify(own))) return;
  await store.transaction(async (tx) => {
    await tx.lock('configurations');
    const others: Known[] = [];
    let member = anyway;
    for (const { key, known } of await listConfigurations(tx)) {
      // Only one host can use an SQLite store, under whatever name.
      const file = tx.dialect === 'sqlite' ? resolve(real(settings.state), known.fromState) : known.file;
      const here = tx.dialect === 'sqlite' || known.host === own.host;
      member ||= file === own.file;
      const gone = here ? !existsSync(file) : !(await hasWorkOf(tx, known.host));
      if (gone || (here && file === own.file)) await deleteMark(tx, key);
      else others.push({ ...known, file });
    }
    const [other] = others;
    if (other && !member && !others.some((each) => related(tx, each, own, settings)))
      throw unrelated(tx, other, settings);
    await writeMark(tx, `${PREFIX}${own.host}:${own.file}`, JSON.stringify(own));
  });
}

export async function forgetConfigurations(sql: Sql): Promise<void> {
  await sql.run('DELETE FROM marks WHERE key LIKE ?', [`${PREFIX}%`]);
}

async function listConfigurations(sql: Sql): Promise<{ key: string; known: Known }[]> {
  return (await marksWith(sql, PREFIX)).map(({ key, value }) => ({ key, known: JSON.parse(value) as Known }));
}

function describe({ file, state, watch }: Own): Known {
  const watches = watch.map(({ location }) => `${location.partner ?? ''}:${location.path}`);
  return { host: hostname(), file: real(file), fromState: relative(real(state), real(file)), watches };
}

function real(path: string): string {
  return existsSync(path) ? realpathSync(path) : path;
}

async function hasWorkOf(sql: Sql, host: string): Promise<boolean> {
  if ((await listMembers(sql)).some((member) => member.host === host)) return true;
  return (await sql.all('SELECT 1 FROM entries WHERE status IS NOT NULL LIMIT 1')).length > 0;
}

function related(sql: Sql, other: Known, own: Known, { folder, state }: Own): boolean {
  const sameWatch = other.watches.some((watch) => own.watches.includes(watch));
  const sameFolder = dirname(other.file) === dirname(own.file);
  // Folders side by side get one store by default, which nobody has chosen.
  if (sql.dialect === 'sqlite' && !sameFolder && state === resolve(folder, '../data/state')) return false;
  const coreOnly = other.watches.length === 0 || own.watches.length === 0;
  return sameWatch || (coreOnly && (sql.dialect === 'postgres' || sameFolder));
}

function unrelated(sql: Sql, other: Known, { file, state }: Own): Fault {
  const [store, setting] = sql.dialect === 'sqlite' ? [`in ${state}`, 'state'] : ['in PostgreSQL', 'store'];
  const host = sql.dialect === 'sqlite' || other.host === hostname() ? '' : ` on ${other.host}`;
  return new Fault(
    'invalid',
    `The store ${store} belongs to ${other.file}${host}, and each would run the other's work. ` +
      `Give ${file} a "${setting}" of its own. If they are one installation, run "dropgate store join -c ${file}" once.`,
  );
}
