import { existsSync } from 'node:fs';
import { Fault } from '../base/fault.ts';
import { postgresPlace } from '../base/postgres-url.ts';
import { addAudit } from './add-audit.ts';
import { copySequences, copyTable, tablesOf } from './copy-tables.ts';
import { refuseIfRunning } from './members.ts';
import { metaValue, migrate } from './migrate.ts';
import { sqliteFile } from './open-store.ts';
import { connectPostgres } from './postgres.ts';
import type { Connection, Sql } from './sql.ts';
import { connectSqlite } from './sqlite.ts';

// At no instant can both stores be run. The target is filled with the mark `arriving`, then the source gets the
// mark `moved`, and only then is the target's taken off. A move that was cut short is finished by repeating it.

export interface Moved {
  /** Without user and password. */
  to: string;
  /** The rows of each table. Empty where an earlier move had only to be finished. */
  rows: Record<string, number>;
}

export async function moveStore(state: string, url: string, actor: string): Promise<Moved> {
  const to = postgresPlace(url);
  const file = sqliteFile(state);
  if (!existsSync(file)) throw new Fault('invalid', `There is no store ${file} to move.`);
  const source = connectSqlite(file);
  const target = connectPostgres(url);
  try {
    const moved = await metaValue(source, 'moved');
    const rows = moved === undefined ? await copyAndRetire(source, target, { file, to, actor }) : {};
    const id = (await metaValue(source, 'id')) ?? '';
    if ((await metaValue(target, 'arriving')) !== id)
      throw new Fault('invalid', `The store ${file} was moved to ${moved} already.`);
    await target.run("DELETE FROM meta WHERE key = 'arriving'");
    await target.run('ANALYZE');
    return { to, rows };
  } finally {
    await source.close();
    await target.close();
  }
}

async function copyAndRetire(
  source: Connection,
  target: Connection,
  { file, to, actor }: { file: string; to: string; actor: string },
): Promise<Moved['rows']> {
  const id = await migrate(source, file);
  await refuseIfRunning(source, 'moved');
  const repeated = (await metaValue(target, 'arriving')) === id;
  if (!repeated) await migrate(target, to);
  // The source's write lock is held throughout, so nothing can be added to it behind the copy.
  return source.transaction(async (from) => {
    await refuseIfRunning(from, 'moved');
    const tables = await tablesOf(from);
    const rows = await target.transaction(async (into) => {
      await into.run('SET LOCAL idle_in_transaction_session_timeout = 0');
      await into.run(`LOCK TABLE meta, ${tables} IN EXCLUSIVE MODE`);
      if ((await metaValue(into, 'arriving')) === id) await into.run(`TRUNCATE ${tables}`);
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

async function refuseIfUsed(target: Sql, tables: string[], to: string): Promise<void> {
  for (const table of tables) {
    if ((await target.all(`SELECT 1 FROM ${table} LIMIT 1`)).length === 0) continue;
    throw new Fault(
      'exists',
      `The database ${to} is in use: its table "${table}" has rows. Name an empty one. Nothing was moved.`,
    );
  }
}
