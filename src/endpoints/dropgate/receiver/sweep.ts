import { readdir } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { messageOf } from '../../../base/fault.ts';
import { formatDuration } from '../../../base/format.ts';
import { type Loop, startLoop } from '../../../base/loop.ts';
import { nameFromBytes, printable, systemPath, temporaryName } from '../../../base/names.ts';
import { readMark, writeMark } from '../../../store/marks.ts';
import type { Sql } from '../../../store/sql.ts';
import type { Receiver } from './call.ts';

const DAY_MS = 86_400_000;
export const ABANDONED_AFTER_MS = 8 * DAY_MS;

export function partialFile(path: string, token: string): string {
  return join(dirname(path), temporaryName(token));
}

/** Proof that a staged file which is gone was removed here, and not published. */
export async function wasSwept(sql: Sql, token: string, stagedAt: number): Promise<boolean> {
  return Number(await readMark(sql, `receive:swept:${token}`)) >= stagedAt;
}

/** At the start and then daily, removes what senders began and never came back for. */
export function startSweeper({ settings, store, local, log, records, signal }: Receiver): Loop {
  async function sweep(partner: string, folder: string): Promise<void> {
    // Names only: a root may hold a million delivered files, and hardly any is looked at.
    const entries = await readdir(systemPath(folder), { encoding: 'buffer', withFileTypes: true }).catch(() => []);
    for (const entry of entries) {
      if (signal.aborted) return;
      const name = nameFromBytes(entry.name);
      const path = join(folder, name);
      if (entry.isDirectory()) await sweep(partner, path);
      const token = /from-[0-9a-f]{32}/.exec(name)?.[0];
      if (!token || !entry.isFile() || name !== temporaryName(token)) continue;
      const version = (await local.stat(path))?.version;
      const startedAt = Date.now();
      if (!version || startedAt - Number(version.mtime) / 1e6 < ABANDONED_AFTER_MS) continue;
      await store.transaction((tx) => writeMark(tx, `receive:swept:${token}`, String(startedAt)));
      await local.discard(path, token);
      const message = `Removed ${path}, which ${partner} left unfinished for ${formatDuration(ABANDONED_AFTER_MS)}`;
      log.warn({ partner, path }, printable(message));
      await records.add({ partner, process: 'receive', step: { kind: 'copy', startedAt, code: 8, message } });
    }
  }

  return startLoop(
    DAY_MS,
    async () => {
      for (const { name, root } of Object.values(settings().receive?.from ?? {})) await sweep(name, root);
    },
    (error) => log.warn({}, printable(`Cannot remove abandoned partial files: ${messageOf(error)}`)),
  );
}
