import { chmodSync, closeSync, constants, fsyncSync, ftruncateSync, openSync } from 'node:fs';
import { constants as system } from 'node:os';
import { dirname } from 'node:path';
import { errorCode, Fault, isFault } from '../../base/fault.ts';
import { linuxCalls } from '../../base/linux.ts';
import { isShare, type Mount } from '../../base/mounts.ts';
import { systemPath } from '../../base/names.ts';
import { type Finding, PublishFault } from '../endpoint.ts';
import { ifAllowed } from './access.ts';
import { type Before, clearNote, describe, readNote, writeNote } from './append-note.ts';
import { endTurn, keepTurn, takeTurn } from './append-turn.ts';
import type { Batch } from './batch.ts';
import { chunksOf, freshStats, readAt, readFlags, withFile, writeAt } from './descriptors.ts';
import { exists, targetFault, temporaryPath, unlinkIfThere } from './paths.ts';
import type { Publication } from './publish.ts';

const TOUCH_EVERY = 32 * 1024 * 1024;
const READ_WRITE = constants.O_RDWR | constants.O_NOFOLLOW | constants.O_NONBLOCK;

interface Append {
  path: string;
  staged: number;
  target: number;
  size: number;
  mount: Mount | undefined;
}

/** What has become of an append that was begun. */
type Remains =
  /** Behind `start` there is nothing but its own bytes, or the zeros that a power cut leaves in their place. */
  | 'in-place'
  /** Another writer has added to the file there. */
  | 'overtaken'
  /** The file was taken away or emptied, with none, some or all of it. */
  | 'collected';

/** Adds a staged file to its target. 'locked': another writer holds the target. 'free': there is none any more. */
export function appendStaged(
  { path, token, detail: [size] }: Publication,
  batch: Batch,
): 'published' | 'locked' | 'free' {
  const temporary = temporaryPath(path, token);
  const opened: number[] = [];
  const open = (file: string, flags = 0): number =>
    opened[opened.push(openSync(systemPath(file), READ_WRITE | flags)) - 1] as number;
  const mount = batch.find(dirname(path))?.mount;
  try {
    // It may have been made read-only; from here on it only takes the note.
    ifAllowed(() => chmodSync(systemPath(temporary), 0o600));
    const staged = open(temporary);
    // The chmod has just set the change time, by the server's clock.
    if (takesTurns(mount) && !takeTurn(path, token, Number(freshStats(staged, mount).ctimeMs))) return 'locked';
    const note = readNote(staged, size);
    if (note.state !== 'done') {
      if (!exists(path)) {
        if (note.state === 'begun') throw collectedFault(path);
        clearNote(staged, size);
        return 'free';
      }
      // Then nothing is written over that a program without the lock adds meanwhile. A share cannot promise that.
      const atEnd = note.state === 'none' && !takesTurns(mount) ? constants.O_APPEND : 0;
      const append = { path, staged, target: open(path, atEnd), size, mount };
      if (isLocked(append.target)) return 'locked';
      addBytes(append, note.state === 'begun' ? note.before : undefined);
    }
  } catch (error) {
    throw targetFault(error, path);
  } finally {
    for (const fd of opened) quietly(() => closeSync(fd));
    if (takesTurns(mount)) quietly(() => endTurn(path, token));
  }
  // It is delivered, whatever becomes of the temporary file.
  quietly(() => unlinkIfThere(temporary));
  batch.group.changed(dirname(path));
  return 'published';
}

const takesTurns = (mount: Mount | undefined): boolean => mount !== undefined && isShare(mount);

// Where the file system has no locks, the append goes ahead without.
function isLocked(target: number): boolean {
  const errno = linuxCalls()?.tryLock(target);
  return errno === system.errno.EAGAIN || errno === system.errno.EACCES;
}

function addBytes(append: Append, earlier: Before | undefined): void {
  const { path, staged, target, size, mount } = append;
  const remains = earlier && remainsOf(append, earlier);
  if (remains === 'collected') throw collectedFault(path);
  const stats = freshStats(target, mount);
  const before = describe(target, stats, earlier && remains === 'in-place' ? earlier.start : Number(stats.size));
  if (remains !== 'in-place') writeNote(staged, size, before);
  try {
    // All of it, also what seems to be there: after a failed sync the cache shows bytes that the disk never got.
    for (const [chunk, position] of chunksOf(staged, size)) {
      writeAt(target, chunk, before.start + position);
      if (takesTurns(mount) && position % TOUCH_EVERY > (position + chunk.length) % TOUCH_EVERY)
        quietly(() => keepTurn(path));
    }
    fsyncSync(target);
  } catch (error) {
    const fault = targetFault(error, path);
    const effect = remains !== 'in-place' && takeBack(append, before.start) ? 'none' : 'unknown';
    throw isFault(fault) ? new PublishFault(effect, fault) : fault;
  }
  quietly(() => writeNote(staged, size, before, true));
}

function takeBack(append: Append, start: number): boolean {
  const { path, staged, target, size, mount } = append;
  try {
    const stats = freshStats(target, mount);
    if (stats.size > start + size || !isOwn(append, start)) return false;
    ftruncateSync(target, start);
    fsyncSync(target);
    // A consumer that has taken the file meanwhile may have read them.
    if (withFile(path, readFlags(true), (now) => freshStats(now, mount)).ino !== stats.ino) return false;
    clearNote(staged, size);
    return true;
  } catch {
    return false;
  }
}

function remainsOf(append: Append, { start, looks }: Before): Remains {
  const stats = freshStats(append.target, append.mount);
  if (stats.size < start) return 'collected';
  if (looks !== undefined) {
    const now = describe(append.target, stats, start).looks;
    const emptied = stats.size === 0n && now.mtime !== looks.mtime;
    if (now.tail !== looks.tail || emptied) return 'collected';
    // The inode is a hint: the bytes themselves outweigh it.
    if (now.identity !== looks.identity && !holdsAll(append, start)) return 'collected';
  }
  return isOwn(append, start) ? 'in-place' : 'overtaken';
}

function isOwn({ staged, target, size }: Append, start: number): boolean {
  for (const [chunk, position] of chunksOf(staged, size)) {
    const found = readAt(target, start + position, chunk.length);
    if (!found.equals(chunk) && !found.every((byte, at) => byte === 0 || byte === chunk[at])) return false;
  }
  return true;
}

function holdsAll({ staged, target, size }: Append, start: number): boolean {
  for (const [chunk, position] of chunksOf(staged, size)) {
    if (!readAt(target, start + position, chunk.length).equals(chunk)) return false;
  }
  return true;
}

/** For a staged file that has a note. 'elsewhere': the file that it was being added to is another one now. */
export function findAppend({ path, token, detail: [size] }: Publication, batch: Batch): Finding {
  const temporary = temporaryPath(path, token);
  const mount = batch.find(dirname(path))?.mount;
  const finding = withFile(temporary, readFlags(true), (staged): Finding => {
    const note = readNote(staged, size);
    if (note.state !== 'begun') return note.state === 'done' ? 'published' : 'waiting';
    if (!exists(path)) return 'elsewhere';
    const remains = withFile(path, readFlags(true), (target) =>
      remainsOf({ path, staged, target, size, mount }, note.before),
    );
    return remains === 'collected' ? 'elsewhere' : 'waiting';
  });
  if (finding !== 'waiting' && takesTurns(mount)) endTurn(path, token);
  if (finding !== 'published') return finding;
  unlinkIfThere(temporary);
  batch.group.changed(dirname(path));
  return finding;
}

function collectedFault(path: string): Fault {
  const message = `Cannot tell whether ${path} got these bytes: it was taken away while they were being added`;
  return new PublishFault('unknown', new Fault('unavailable', message));
}

function quietly(call: () => unknown): void {
  try {
    call();
  } catch (error) {
    if (errorCode(error) === undefined) throw error;
  }
}
