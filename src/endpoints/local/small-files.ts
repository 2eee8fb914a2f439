import { hash } from 'node:crypto';
import {
  type BigIntStats,
  closeSync,
  constants,
  fchmodSync,
  fstatSync,
  lstatSync,
  openSync,
  readSync,
  unlinkSync,
  writeSync,
} from 'node:fs';
import { dirname } from 'node:path';
import { errorCode, Fault, systemFault } from '../../base/fault.ts';
import { systemPath } from '../../base/names.ts';
import { type FileVersion, type IfExists, sameStamp, versionOf } from '../../model/work.ts';
import type { SmallCopy } from '../endpoint.ts';
import { createFolder, freeName, targetFault, temporaryPath } from './paths.ts';
import type { SyncGroup } from './sync-group.ts';

/** Up to this size a file is read and written in one piece, in a group with others. */
export const SMALL_FILE = 64 * 1024;

/** Opening a pipe must not wait for a writer. */
export function readFlags(noFollow: boolean): number {
  return constants.O_RDONLY | constants.O_NONBLOCK | constants.O_NOCTTY | (noFollow ? constants.O_NOFOLLOW : 0);
}

export function regularVersion(stats: BigIntStats, path: string): FileVersion {
  if (!stats.isFile()) throw new Fault('not-a-file', `Cannot read ${path}: it is not a regular file`);
  return versionOf(stats);
}

export function changedFault(path: string): Fault {
  return new Fault('changed', `${path} changed while it was being read`);
}

/** Undefined for a file that is not small. */
export function readSmall({
  path,
  noFollow,
}: {
  path: string;
  noFollow: boolean;
}): { version: FileVersion; data: Uint8Array } | undefined {
  let fd: number | undefined;
  try {
    fd = openSync(systemPath(path), readFlags(noFollow));
    const version = regularVersion(fstatSync(fd, { bigint: true }), path);
    if (version.size > SMALL_FILE) return undefined;
    const data = new Uint8Array(version.size);
    for (let filled = 0; filled < data.length; ) {
      const count = readSync(fd, data, filled, data.length - filled, filled);
      if (count === 0) throw changedFault(path);
      filled += count;
    }
    if (!sameStamp(version, versionOf(fstatSync(fd, { bigint: true })))) throw changedFault(path);
    return { version, data };
  } catch (error) {
    throw systemFault(error, `read ${path}`);
  } finally {
    if (fd !== undefined) closeSync(fd);
  }
}

export interface Target {
  path: string;
  ifExists: IfExists;
  mode?: number;
  notOver?: string;
}

export interface Prepared {
  path: string;
  mode?: number;
  /** The kind of file system, to tell later whether the same one is mounted. */
  type: number;
}

/** Makes the folder, and settles the final name and mode. `reserved` holds the names that others are about to take. */
export function prepareTarget(
  { path, ifExists, mode, notOver }: Target,
  group: SyncGroup,
  reserved: Set<string>,
): Prepared {
  try {
    const type = enterFolder(dirname(path), group);
    const old = lstatSync(systemPath(path), { bigint: true, throwIfNoEntry: false });
    if (old?.nlink === 1n && versionOf(old).identity === notOver) {
      throw new Fault('invalid', `Cannot write ${path}: through a link, it is the watched file itself`);
    }
    if (ifExists === 'rename') {
      const free = freeName(path, reserved);
      reserved.add(free);
      return { path: free, mode, type };
    }
    if (old === undefined) return { path, mode, type };
    if (ifExists === 'fail') throw new Fault('exists', `Cannot write ${path}: it exists already`);
    if (!old.isFile() && !(old.isSymbolicLink() && ifExists === 'replace')) {
      throw new Fault(
        'not-a-file',
        `Cannot write ${path}: a ${old.isDirectory() ? 'folder' : 'link or special file'} is there`,
      );
    }
    // Replacing a private file must not make it public.
    return { path, mode: mode ?? (old.isFile() ? Number(old.mode) & 0o777 : undefined), type };
  } catch (error) {
    throw targetFault(error, path);
  }
}

function enterFolder(folder: string, group: SyncGroup): number {
  try {
    return group.enter(folder).type;
  } catch (error) {
    if (errorCode(error) !== 'ENOENT') throw error;
    createFolder(folder, group.changedFolders);
    return group.enter(folder).type;
  }
}

type Write = Target & { token: string };

export function writeSmall(request: Write & { data: Uint8Array }, group: SyncGroup, reserved: Set<string>): Prepared {
  return writeTemporary(request, request.data, group, reserved);
}

const scratch = new Uint8Array(SMALL_FILE);

/** Undefined if the source is anything but that version: reading it the general way then tells what is wrong. */
export function copySmall(
  request: SmallCopy,
  group: SyncGroup,
  reserved: Set<string>,
): (Prepared & { sha256: string }) | undefined {
  const { from, version } = request;
  let fd: number | undefined;
  try {
    fd = openSync(systemPath(from), readFlags(true));
    if (!fstatSync(fd).isFile() || readSync(fd, scratch, 0, version.size, 0) !== version.size) return undefined;
    if (!sameStamp(version, versionOf(fstatSync(fd, { bigint: true })))) return undefined;
  } catch {
    return undefined;
  } finally {
    if (fd !== undefined) closeSync(fd);
  }
  const data = scratch.subarray(0, version.size);
  const { path, type } = writeTemporary(request, data, group, reserved);
  return { path, type, sha256: hash('sha256', data) };
}

function writeTemporary(request: Write, data: Uint8Array, group: SyncGroup, reserved: Set<string>): Prepared {
  const prepared = prepareTarget(request, group, reserved);
  const { path, token } = request;
  let fd: number | undefined;
  try {
    fd = createTemporary(temporaryPath(path, token), prepared.mode, group);
    if (prepared.mode !== undefined) fchmodSync(fd, prepared.mode);
    for (let done = 0; done < data.length; ) done += writeSync(fd, data, done);
  } catch (error) {
    if (fd !== undefined) closeSync(fd);
    throw targetFault(error, path);
  }
  try {
    group.written(fd, dirname(path));
  } catch (error) {
    throw targetFault(error, path);
  }
  return prepared;
}

// Exclusive, so that a link left under the temporary name is never followed.
function createTemporary(path: string, mode: number | undefined, group: SyncGroup): number {
  try {
    return openSync(systemPath(path), 'wx', mode);
  } catch (error) {
    if (errorCode(error) === 'EEXIST') unlinkSync(systemPath(path));
    else if (errorCode(error) === 'ENOENT') createFolder(dirname(path), group.changedFolders);
    else throw error;
    return openSync(systemPath(path), 'wx', mode);
  }
}
