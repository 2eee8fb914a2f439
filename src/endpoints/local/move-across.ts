import { createHash } from 'node:crypto';
import { createReadStream } from 'node:fs';
import { copyFile, lstat, open, rm } from 'node:fs/promises';
import { isFault } from '../../base/fault.ts';
import { systemPath } from '../../base/names.ts';
import { numberedName } from '../../base/numbered-name.ts';
import type { FileThreads } from './file-threads.ts';
import { targetFault, temporaryPath } from './paths.ts';

/** A move between file systems, to `to` or, with `numbered`, the first free name like it. Gives the name. */
export async function moveAcross(
  threads: FileThreads,
  from: string,
  to: string,
  token: string,
  numbered: boolean,
): Promise<string> {
  const temporary = temporaryPath(to, token);
  try {
    await copyDurably(from, temporary);
    for (let number = 0; ; number++) {
      const name = numberedName(to, number);
      try {
        await threads.call('move', { path: temporary, to: name });
      } catch (error) {
        if (!numbered || !isFault(error, 'exists')) throw error;
        // An attempt that died before it deleted the source has left this very file.
        if (!(await sameFile(temporary, name))) continue;
      }
      await threads.call('delete', { path: from });
      return name;
    }
  } catch (error) {
    throw targetFault(error, to);
  } finally {
    await rm(systemPath(temporary), { force: true }).catch(() => {});
  }
}

async function copyDurably(from: string, to: string): Promise<void> {
  const { atime, mtime } = await lstat(systemPath(from));
  await rm(systemPath(to), { force: true });
  await copyFile(systemPath(from), systemPath(to));
  const copy = await open(systemPath(to), 'r');
  try {
    await copy.utimes(atime, mtime);
    await copy.sync();
  } finally {
    await copy.close();
  }
}

async function sameFile(a: string, b: string): Promise<boolean> {
  const [first, second] = await Promise.all([lstat(systemPath(a)), lstat(systemPath(b))]);
  if (!second.isFile() || first.size !== second.size || first.mtimeMs !== second.mtimeMs) return false;
  return (await hashOf(a)) === (await hashOf(b));
}

async function hashOf(path: string): Promise<string> {
  const hash = createHash('sha256');
  for await (const chunk of createReadStream(systemPath(path))) hash.update(chunk);
  return hash.digest('hex');
}
