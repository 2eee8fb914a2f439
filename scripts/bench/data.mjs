import { randomBytes } from 'node:crypto';
import { closeSync, existsSync, mkdirSync, openSync, rmSync, writeFileSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import { run, scratchFolder } from '../support/program.mjs';

export const scratch = scratchFolder('bench');
let folders = 0;

// Folders of small files stay until the end: on ext4, creating files is slow for a while after many were deleted.
export function newFolder() {
  const folder = join(scratch, String(++folders));
  mkdirSync(folder);
  return folder;
}

export const remove = (path) => rmSync(path, { recursive: true, force: true });

function once(name, fill) {
  const folder = join(scratch, name);
  if (!existsSync(folder)) {
    mkdirSync(folder);
    fill(folder);
  }
  return folder;
}

/** A folder of files of 4 KiB. */
export const smallFiles = (count) =>
  once(`small-${count}`, (folder) => {
    for (let each = 0; each < count; each++) writeFileSync(join(folder, `file-${each}.dat`), randomBytes(4096));
  });

/** A folder with the one file large.dat. */
export const largeFile = (gibibytes) =>
  once(`large-${gibibytes}`, (folder) => {
    const fd = openSync(join(folder, 'large.dat'), 'w');
    for (let each = 0; each < gibibytes * 64; each++) writeSync(fd, randomBytes(16 * 1024 * 1024));
    closeSync(fd);
  });

export const dropAll = (source, watched) => run('cp', ['-r', `${source}/.`, watched]);

/** Throws unless the two folders hold the same names with the same bytes. */
export const verify = (source, delivered) => run('diff', ['-r', '-q', source, delivered]);
