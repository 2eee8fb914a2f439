import { closeSync, constants, openSync } from 'node:fs';
import { readdir, stat } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { system } from '../base/system.ts';

export function isConfigurationFile(path: string): boolean {
  return /^[^.].*\.(ya?ml|json|cdp)$/is.test(basename(path));
}

interface SavedFiles {
  files: string[];
  /** Differs after any save. */
  stamp: string;
  changedAt: number;
}

/** A folder counts by the rules and Processes in it, so that an editor's swap file or a database is no change. */
export async function stampFiles(paths: string[]): Promise<SavedFiles> {
  const stamps = new Map<string, string>();
  let changedAt = 0;
  const visit = async (path: string, enter: boolean): Promise<void> => {
    if (stamps.has(path)) return;
    const stats = await stat(path).catch(() => undefined);
    if (stats?.isDirectory()) {
      const names = enter ? await readdir(path).catch(() => []) : [];
      for (const name of names) if (isConfigurationFile(name)) await visit(join(path, name), false);
    } else {
      stamps.set(path, stats ? `${stats.ino} ${stats.size} ${stats.mtimeMs} ${stats.ctimeMs}` : 'missing');
      changedAt = Math.max(changedAt, Math.floor(stats?.ctimeMs ?? 0));
    }
  };
  for (const path of paths) await visit(path, true);
  return { files: [...stamps.keys()], stamp: JSON.stringify([...stamps].sort()), changedAt };
}

/** False also where it cannot be told. */
export function isBeingWritten(path: string): boolean {
  let fd: number | undefined;
  try {
    fd = openSync(path, constants.O_RDONLY | (constants.O_NONBLOCK ?? 0));
    return system.askForWriter(path, fd, undefined) === 'open';
  } catch {
    return false;
  } finally {
    if (fd !== undefined) closeSync(fd);
  }
}
