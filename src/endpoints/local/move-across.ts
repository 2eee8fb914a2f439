import { type BigIntStats, closeSync, fstatSync, futimesSync, openSync } from 'node:fs';
import { dirname } from 'node:path';
import { errorCode, Fault } from '../../base/fault.ts';
import { linuxCalls } from '../../base/linux.ts';
import { systemPath } from '../../base/names.ts';
import { numberedName } from '../../base/numbered-name.ts';
import { sameStamp, versionOf } from '../../model/work.ts';
import { accessOf, grantAccess, ifAllowed } from './access.ts';
import type { Batch, Steps } from './batch.ts';
import { chunksOf, hashOf, readFlags, withFile, writeAt } from './descriptors.ts';
import {
  exists,
  refuseFlawedPath,
  renameIfFree,
  renameToFreeName,
  statsAt,
  targetFault,
  temporaryPath,
  unlinkIfThere,
} from './paths.ts';

/** FAT's. */
const COARSEST_TIME_NS = 2e9;

export interface Move {
  path: string;
  to: string;
  token: string;
  /** The time that it had before a file system with coarser times held it. */
  mtime?: string;
}

/** Never overwrites: 'exists'. */
export function* moveFile(move: Move, batch: Batch): Steps<void> {
  const { path, to } = move;
  refuseFlawedPath(to);
  if (batch.findSource(dirname(path)) && !exists(path)) batch.find(dirname(path));
  yield* renameOrCopy(move, false, batch);
  batch.group.changed(dirname(to));
  batch.group.changed(dirname(path));
}

/** To `to` or, with `numbered`, the first free name like it. Gives the name. */
export function* renameOrCopy(move: Move, numbered: boolean, batch: Batch): Steps<string> {
  const { path, to } = move;
  const { mount } = batch.make(dirname(to));
  const sourceMount = batch.findSource(dirname(path))?.mount;
  // Between two mounts a rename can only succeed if one has just gone, and would put the file beneath it.
  if (!mount || !sourceMount || mount.point === sourceMount.point) {
    try {
      if (numbered) return renameToFreeName(path, to, mount);
      if (!renameIfFree(path, to, mount)) throw existsFault(move);
      return to;
    } catch (error) {
      if (errorCode(error) !== 'EXDEV') throw error;
    }
  }
  return yield* moveAcross(move, numbered, batch);
}

function* moveAcross(move: Move, numbered: boolean, batch: Batch): Steps<string> {
  const { path, to, token } = move;
  const temporary = temporaryPath(to, token);
  let name: string;
  try {
    const { mount } = batch.make(dirname(to));
    copy(move, temporary, batch);
    yield;
    for (let number = 0; ; number++) {
      name = numberedName(to, number);
      if (renameIfFree(temporary, name, mount)) break;
      // An attempt that died before it deleted the source has left this very file.
      if (isCopyOf(name, temporary, path)) {
        unlinkIfThere(temporary);
        break;
      }
      if (!numbered) throw existsFault(move);
    }
    batch.group.changed(dirname(to));
    yield;
  } catch (error) {
    try {
      unlinkIfThere(temporary);
    } catch {
      // The next attempt has the same token, and writes over it.
    }
    throw targetFault(error, to);
  }
  unlinkIfThere(path);
  batch.group.changed(dirname(path));
  return name;
}

function existsFault({ path, to }: Move): Fault {
  return new Fault('exists', `Cannot move ${path} to ${to}: it exists already`);
}

function copy({ path: from, mtime }: Move, to: string, batch: Batch): void {
  withFile(from, readFlags(true), (source) => {
    const stats = fstatSync(source, { bigint: true });
    unlinkIfThere(to);
    const fd = openSync(systemPath(to), 'wx', 0o600);
    try {
      for (const [chunk, position] of chunksOf(source)) writeAt(fd, chunk, position);
      if (!sameStamp(versionOf(stats), versionOf(fstatSync(source, { bigint: true })))) {
        throw new Fault('unavailable', `Cannot move a file to ${dirname(to)}: it changed while it was being copied`);
      }
      keepTimes(fd, stats, mtime);
      grantAccess(fd, accessOf(from, stats), undefined);
    } catch (error) {
      closeSync(fd);
      throw error;
    }
    batch.group.written(fd, dirname(to));
  });
}

// To the nanosecond, or a file that is moved back would look like a new version.
function keepTimes(fd: number, { atimeNs, mtimeNs: found }: BigIntStats, earlier: string | undefined): void {
  const wasRounded = earlier && Math.abs(Number(BigInt(earlier) - found)) <= COARSEST_TIME_NS;
  const mtimeNs = wasRounded ? BigInt(earlier) : found;
  if (linuxCalls()?.setTimes(fd, atimeNs, mtimeNs) === 0) return;
  ifAllowed(() => futimesSync(fd, Number(atimeNs / 1000n) / 1e6, Number(mtimeNs / 1000n) / 1e6));
}

/** It may have the time of either: a file system with coarser times gives the copy another than the source. */
function isCopyOf(name: string, copied: string, source: string): boolean {
  const found = statsAt(name);
  if (!found?.isFile()) return false;
  const twin = [copied, source].find((path) => {
    const stats = statsAt(path);
    return stats?.size === found.size && stats.mtimeNs === found.mtimeNs;
  });
  return twin !== undefined && hashOf(twin) === hashOf(name);
}
