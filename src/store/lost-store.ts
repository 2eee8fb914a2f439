import { closeSync, existsSync, fsyncSync, mkdirSync, openSync, renameSync, rmSync, statSync } from 'node:fs';
import { dirname } from 'node:path';
import { Fault } from '../base/fault.ts';
import type { Database } from './sqlite-binding.ts';

export const rescueFile = (file: string): string => `${file}.rescued`;

/**
 * SQLite goes on writing to a file that was deleted, where the next start will not find it. This gives a check that
 * throws while the store's files are not those that were opened. What was in a deleted store is saved first.
 */
export function guardStoreFiles(database: Database, file: string): () => void {
  const identity = (): string => `${identityOf(file)} ${identityOf(`${file}-wal`)}`;
  const opened = identity();
  const { dev } = statSync(dirname(file));
  let rescued = false;

  return () => {
    if (identity() === opened) {
      if (rescued) rmSync(rescueFile(file), { force: true });
      rescued = false;
      return;
    }
    if (deviceOf(dirname(file)) !== dev) {
      throw new Fault('unavailable', `The disk of the store ${file} is no longer mounted. Mount it again.`);
    }
    rescued ||= rescue(database, rescueFile(file));
    const way = rescued
      ? `What it held has been saved: end this dropgate, and run "dropgate restore ${rescueFile(file)}".`
      : 'Stop dropgate, and restore a backup.';
    throw new Fault('unavailable', `The store ${file} was deleted or replaced while in use. ${way}`);
  };
}

function identityOf(path: string): string {
  try {
    const { dev, ino } = statSync(path, { bigint: true });
    return `${dev}:${ino}`;
  } catch {
    return 'none';
  }
}

function deviceOf(folder: string): number | undefined {
  try {
    return statSync(folder).dev;
  } catch {
    return dirname(folder) === folder ? undefined : deviceOf(dirname(folder));
  }
}

function rescue(database: Database, to: string): boolean {
  const staged = `${to}.${process.pid}`;
  try {
    mkdirSync(dirname(to), { recursive: true, mode: 0o700 });
    const fd = openSync(staged, 'w', 0o600);
    try {
      database.run('VACUUM INTO ?', [staged]);
      fsyncSync(fd);
    } finally {
      closeSync(fd);
    }
    renameSync(staged, to);
    return true;
  } catch {
    if (existsSync(staged)) rmSync(staged);
    return false;
  }
}

/** A new store in the place of one that was saved would send every kept file again. */
export function refuseIfRescued(file: string): void {
  if (!existsSync(rescueFile(file))) return;
  throw new Fault(
    'refused',
    `The store ${file} was deleted while in use, and saved as ${rescueFile(file)}. ` +
      `Bring it back with "dropgate restore ${rescueFile(file)}", or delete that file to go on without it.`,
  );
}
