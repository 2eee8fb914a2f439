import { constants } from 'node:fs';
import { chmod, type FileHandle, open } from 'node:fs/promises';
import { systemPath } from '../../base/names.ts';
import { writeAt } from './large-files.ts';
import { targetFault, temporaryPath } from './paths.ts';

const CHUNK = 1024 * 1024;
const NOTE_LENGTH = 20;

/**
 * Adds the first `size` bytes of a staged file to its target. Where they start in the target is noted behind them
 * beforehand, so that a second attempt finds what the first has written and adds only the rest.
 */
export async function appendStaged(path: string, token: string, size: number): Promise<void> {
  let staged: FileHandle | undefined;
  let target: FileHandle | undefined;
  try {
    const temporary = systemPath(temporaryPath(path, token));
    // `permiss` may have made it read-only; from here on it is only read from and removed.
    await chmod(temporary, 0o600);
    staged = await open(temporary, constants.O_RDWR | constants.O_NOFOLLOW);
    target = await open(systemPath(path), constants.O_RDWR | constants.O_CREAT | constants.O_NOFOLLOW);
    const end = (await target.stat()).size;
    const note = await readAt(staged, size, NOTE_LENGTH);
    let start = note.length === NOTE_LENGTH ? Number(note.toString()) : end;
    let done = Math.min(end - start, size);
    if (done < 0 || !(await holdsAlready(staged, target, start, done))) [start, done] = [end, 0];
    await writeAt(staged, Buffer.from(String(start).padStart(NOTE_LENGTH, '0')), size);
    await staged.datasync();
    try {
      for (; done < size; done += CHUNK)
        await writeAt(target, await readAt(staged, done, Math.min(CHUNK, size - done)), start + done);
    } catch (error) {
      await target.truncate(start);
      throw error;
    }
    await target.sync();
  } catch (error) {
    throw targetFault(error, path);
  } finally {
    await Promise.allSettled([staged?.close(), target?.close()]);
  }
}

async function holdsAlready(staged: FileHandle, target: FileHandle, start: number, length: number): Promise<boolean> {
  for (let at = 0; at < length; at += CHUNK) {
    const count = Math.min(CHUNK, length - at);
    if (!(await readAt(staged, at, count)).equals(await readAt(target, start + at, count))) return false;
  }
  return true;
}

async function readAt(file: FileHandle, position: number, length: number): Promise<Buffer> {
  const buffer = Buffer.allocUnsafe(length);
  let filled = 0;
  for (let count = 1; filled < length && count > 0; filled += count) {
    count = (await file.read(buffer, filled, length - filled, position + filled)).bytesRead;
  }
  return buffer.subarray(0, filled);
}
