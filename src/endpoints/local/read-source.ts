import { type BigIntStats, closeSync, fstatSync, openSync, readSync } from 'node:fs';
import { dirname } from 'node:path';
import { errorCode, Fault, systemFault } from '../../base/fault.ts';
import { isLocal } from '../../base/mounts.ts';
import { systemPath } from '../../base/names.ts';
import { leasesOf } from '../../base/open-writer.ts';
import { system } from '../../base/system.ts';
import { type FileVersion, sameStamp, versionOf } from '../../model/work.ts';
import type { Batch } from './batch.ts';
import { freshStats, readFlags } from './descriptors.ts';

/** Up to this size a file is read and written in one piece, in a group with others. */
export const SMALL_FILE = 64 * 1024;

const scratch = Buffer.allocUnsafeSlow(SMALL_FILE + 1);

export function regularVersion(stats: BigIntStats, path: string): FileVersion {
  if (!stats.isFile()) throw new Fault('not-a-file', `Cannot read ${path}: it is not a regular file`);
  return versionOf(stats);
}

export function changedFault(path: string): Fault {
  return new Fault('changed', `${path} changed while it was being read`);
}

export interface SmallRead {
  path: string;
  noFollow: boolean;
  sync: boolean;
}

/** Undefined for a file that is not small. The data holds until the next call. */
export function peekSmall(
  { path, noFollow, sync }: SmallRead,
  batch: Batch,
): { version: FileVersion; data: Uint8Array } | undefined {
  let fd: number | undefined;
  try {
    const mount = batch.findSource(dirname(path))?.mount;
    fd = openSync(systemPath(path), readFlags(noFollow));
    const version = regularVersion(fstatSync(fd, { bigint: true }), path);
    if (version.size > SMALL_FILE) return undefined;
    // To the real end: some file systems announce a size that is not the file's.
    const isSizeTrue = version.size > 0 && mount !== undefined && isLocal(mount);
    let filled = 0;
    for (
      let count = 1;
      count > 0 && filled <= SMALL_FILE && !(isSizeTrue && filled === version.size);
      filled += count
    ) {
      count = readSync(fd, scratch, filled, scratch.length - filled, filled);
    }
    if (!sameStamp(version, versionOf(freshStats(fd, mount)))) throw changedFault(path);
    if (filled > SMALL_FILE) return undefined;
    if (sync) {
      const source = fd;
      fd = undefined;
      batch.group.read(source, dirname(path));
    }
    return { version, data: scratch.subarray(0, filled) };
  } catch (error) {
    if (errorCode(error) === 'ENOENT') batch.find(dirname(path));
    throw systemFault(error, `read ${path}`);
  } finally {
    if (fd !== undefined) closeSync(fd);
  }
}

export function readSmall(request: SmallRead, batch: Batch): ReturnType<typeof peekSmall> {
  const small = peekSmall(request, batch);
  return small && { version: small.version, data: new Uint8Array(small.data) };
}

/** The version of a large file, open as `fd`, that has been read to its end. */
export function finishReading(
  { path, fd, sync }: { path: string; fd: number; sync: boolean },
  batch: Batch,
): FileVersion {
  const mount = batch.findSource(dirname(path))?.mount;
  if (sync) batch.group.changed(dirname(path));
  return versionOf(freshStats(fd, mount));
}

export function hasWriter({ path }: { path: string }, batch: Batch): boolean {
  const mount = batch.findSource(dirname(path))?.mount;
  let fd: number;
  try {
    fd = openSync(systemPath(path), readFlags(true));
  } catch (error) {
    return errorCode(error) === system.heldCode && system.isHeld(path);
  }
  try {
    const answer = system.askForWriter(path, fd, mount);
    return (
      answer === 'open' ||
      (answer === 'refused' && mount !== undefined && leasesOf(mount).areGrantedSync(dirname(path)))
    );
  } finally {
    closeSync(fd);
  }
}
