import { closeSync, openSync, rmSync } from 'node:fs';
import { system } from '../../base/system.ts';
import { copyTableToSqlite, tablesOf } from '../copy-tables.ts';
import { sequenceToCounter } from '../entry-numbers.ts';
import { migrate, readMeta } from '../migrate.ts';
import type { Connection } from '../sql.ts';
import { connectSqlite } from '../sqlite.ts';

/** Writes a store as it is at one instant, and in its own format, to a new private SQLite file. Nobody is held up. */
export async function snapshot(source: Connection, place: string, to: string): Promise<void> {
  const { id = '', format } = await readMeta(source, place);
  closeSync(openSync(to, 'wx', 0o600));
  system.protect(to);
  if (source.dialect === 'sqlite') return void (await source.all('VACUUM INTO ?', [to]));
  await withSqlite(to, (target) => migrate(target, to, Number(format)));
  await withSqlite(to, (target) =>
    source.transaction(
      async (from) => {
        await from.run('SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY');
        await from.run('SET LOCAL idle_in_transaction_session_timeout = 0');
        await target.transaction(async (into) => {
          for (const table of await tablesOf(into)) await copyTableToSqlite(from, into, table);
          if (Number(format) > 1) await sequenceToCounter(from, into);
          await into.run("UPDATE meta SET value = ? WHERE key = 'id'", [id]);
        });
      },
      { durable: false },
    ),
  );
}

export async function withSqlite<Result>(file: string, use: (sql: Connection) => Promise<Result>): Promise<Result> {
  const connection = connectSqlite(file);
  try {
    return await use(connection);
  } finally {
    await connection.close();
  }
}

export function removeSqlite(file: string): void {
  for (const ending of ['', '-wal', '-shm', '-journal']) rmSync(file + ending, { force: true });
}
