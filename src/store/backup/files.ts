import { createHash } from 'node:crypto';
import { closeSync, fsyncSync, mkdirSync, openSync, readSync, renameSync, writeFileSync } from 'node:fs';
import { dirname, isAbsolute, join } from 'node:path';
import { errorCode, Fault } from '../../base/fault.ts';
import type { Database } from '../sqlite-binding.ts';

// A backup is one SQLite file: the store's tables, and one more that holds the keys and the files in custody.

export const FILES_TABLE = 'backup_files';
const PART_BYTES = 4 * 1024 * 1024;

/** The folder that a file's path starts at. */
export type Area = 'state' | 'custody';

export interface PackedFile {
  area: Area;
  path: string;
}

const hashOf = (bytes: Uint8Array): string => createHash('sha256').update(bytes).digest('hex');

export function createFilesTable(backup: Database): void {
  backup.run(`CREATE TABLE ${FILES_TABLE} (
    area TEXT, path TEXT, part BIGINT, sha256 TEXT, bytes BLOB, PRIMARY KEY (area, path, part))`);
}

/** False if the file is not there. */
export function packFile(backup: Database, { area, path }: PackedFile, folder: string): boolean {
  let fd: number;
  try {
    fd = openSync(join(folder, path), 'r');
  } catch (error) {
    if (errorCode(error) === 'ENOENT') return false;
    throw error;
  }
  try {
    const buffer = Buffer.allocUnsafe(PART_BYTES);
    for (let part = 0; ; part++) {
      const bytes = buffer.subarray(0, readSync(fd, buffer));
      if (bytes.length === 0 && part > 0) return true;
      backup.run(`INSERT INTO ${FILES_TABLE} VALUES (?, ?, ?, ?, ?)`, [area, path, part, hashOf(bytes), bytes]);
    }
  } finally {
    closeSync(fd);
  }
}

/** Reads them all through, so that a damaged backup is refused before anything is replaced. */
export function checkedFiles(backup: Database, place: string): PackedFile[] {
  const files = backup.all<PackedFile>(`SELECT DISTINCT area, path FROM ${FILES_TABLE}`);
  for (const file of files) {
    let sound = !isAbsolute(file.path) && !file.path.split(/[\\/]/).includes('..');
    for (const { sha256, bytes } of partsOf(backup, file)) sound &&= hashOf(bytes) === sha256;
    if (!sound) throw new Fault('refused', `The backup ${place} is damaged, in ${file.path}. Nothing was restored.`);
  }
  return files;
}

export function unpackFile(backup: Database, file: PackedFile, folder: string): void {
  const to = join(folder, file.path);
  mkdirSync(dirname(to), { recursive: true, mode: 0o700 });
  const staged = join(dirname(to), `.restoring-${process.pid}`);
  const fd = openSync(staged, 'wx', 0o600);
  try {
    for (const { bytes } of partsOf(backup, file)) writeFileSync(fd, bytes);
  } finally {
    closeSync(fd);
  }
  publish(staged, to);
}

function* partsOf(backup: Database, { area, path }: PackedFile): Generator<{ sha256: string; bytes: Uint8Array }> {
  for (let part = 0; ; part++) {
    const [row] = backup.all<{ sha256: string; bytes: Uint8Array | null }>(
      `SELECT sha256, bytes FROM ${FILES_TABLE} WHERE area = ? AND path = ? AND part = ?`,
      [area, path, part],
    );
    if (!row) return;
    yield { sha256: row.sha256, bytes: row.bytes ?? new Uint8Array() };
  }
}

/** Gives a finished file its name, durably. */
export function publish(staged: string, to: string): void {
  sync(staged, 'r+');
  renameSync(staged, to);
  try {
    sync(dirname(to), 'r');
  } catch (error) {
    // Windows and some shares cannot sync a folder.
    if (!['EPERM', 'EINVAL', 'EISDIR', 'EACCES', 'ENOTSUP'].includes(errorCode(error) ?? '')) throw error;
  }
}

function sync(path: string, flags: string): void {
  const fd = openSync(path, flags);
  try {
    fsyncSync(fd);
  } finally {
    closeSync(fd);
  }
}
