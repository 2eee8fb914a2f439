import { hash } from 'node:crypto';
import { closeSync, constants, copyFileSync, openSync, unlinkSync } from 'node:fs';
import { dirname } from 'node:path';
import { errorCode, Fault } from '../../base/fault.ts';
import { systemPath } from '../../base/names.ts';
import { type FileVersion, type IfExists, sameStamp, versionOf } from '../../model/work.ts';
import type { SmallCopy } from '../endpoint.ts';
import { type Access, accessOf, grantAccess } from './access.ts';
import type { Batch, OpenedFolder } from './batch.ts';
import { readFlags, writeAt } from './descriptors.ts';
import { freeName, refuseFlawedPath, statsAt, targetFault, temporaryPath, unlinkIfThere } from './paths.ts';
import { peekSmall } from './read-source.ts';

/** What is stored of a staged file. The released format has no identity. */
export type StagedDetail = [size: number, fileSystemType: number, folderIdentity?: string];

export interface Written {
  path: string;
  detail: StagedDetail;
  isNew?: boolean;
}

export interface Target {
  path: string;
  ifExists: IfExists;
  mode?: number;
  notOver?: FileVersion;
}

export interface Prepared {
  path: string;
  folder: OpenedFolder;
  /** That of the file which it will replace. */
  inherited?: Access;
  /** Nothing has the name. */
  isNew?: boolean;
}

/** Makes the folder, and settles the final name. */
export function prepareTarget({ path, ifExists, notOver }: Target, batch: Batch): Prepared {
  refuseFlawedPath(path);
  try {
    const folder = batch.make(dirname(path));
    const old = statsAt(path);
    // Two mounts may give the same inode number, and no birth time.
    if (
      notOver &&
      old?.nlink === 1n &&
      versionOf(old).identity === notOver.identity &&
      sameStamp(versionOf(old), notOver)
    ) {
      throw new Fault('invalid', `Cannot write ${path}: through a link, it is the watched file itself`);
    }
    if (ifExists === 'rename') {
      const free = freeName(path, batch.reserved);
      batch.reserved.add(free);
      return { path: free, folder };
    }
    if (old === undefined) return { path, folder, isNew: true };
    if (ifExists === 'fail') throw new Fault('exists', `Cannot write ${path}: it exists already`);
    if (old.isFile()) return { path, folder, inherited: accessOf(path, old) };
    if (old.isSymbolicLink() && ifExists === 'replace') return { path, folder };
    throw new Fault(
      'not-a-file',
      `Cannot write ${path}: a ${old.isDirectory() ? 'folder' : 'link or special file'} is there`,
    );
  } catch (error) {
    throw targetFault(error, path);
  }
}

/** No more open than it will be, and right also where a share refuses to change it. An ACL's mask is no group's. */
export function firstMode(mode: number | undefined, { inherited }: Prepared): number | undefined {
  const wanted = mode ?? inherited?.mode;
  return wanted === undefined ? undefined : (inherited?.acl ? 0 : wanted & 0o777) | 0o600;
}

type Write = Target & { token: string };

export function writeSmall(request: Write & { data: Uint8Array }, batch: Batch): Written {
  return writeTemporary(request, request.data, batch);
}

/** Undefined if the source is anything but that version: reading it the general way then tells what is wrong. */
export function copySmall(request: SmallCopy, batch: Batch): (Written & { sha256: string }) | undefined {
  let source: ReturnType<typeof peekSmall>;
  try {
    source = peekSmall({ path: request.from, noFollow: true, sync: true }, batch);
  } catch {
    return undefined;
  }
  if (source?.data.length !== request.version.size || !sameStamp(source.version, request.version)) return undefined;
  const { path, detail, isNew } = writeTemporary(request, source.data, batch);
  return { path, detail, isNew, sha256: hash('sha256', source.data) };
}

/** Undefined, having left nothing, where the file system shares no blocks or the source is not that version. */
export function cloneFile(request: SmallCopy, batch: Batch): Written | undefined {
  const { from, version, path, token } = request;
  const temporary = temporaryPath(path, token);
  const isExpected = (): boolean => {
    const stats = statsAt(from);
    return stats?.isFile() === true && sameStamp(versionOf(stats), version);
  };
  const prepared = prepareTarget(request, batch);
  try {
    unlinkIfThere(temporary);
    if (!isExpected()) return undefined;
    copyFileSync(systemPath(from), systemPath(temporary), constants.COPYFILE_EXCL | constants.COPYFILE_FICLONE_FORCE);
    if (isExpected()) return seal({ ...request, prepared, size: version.size }, batch);
  } catch {
    // A plain copy will work, or tell what is wrong.
  }
  unlinkIfThere(temporary);
  return undefined;
}

/** Finishes a temporary file that was written elsewhere than on this thread. */
export function seal(request: Write & { prepared: Prepared; size: number }, batch: Batch): Written {
  const { path, token, prepared, size } = request;
  try {
    if (batch.find(dirname(path))?.identity !== prepared.folder.identity) {
      throw new Fault('unavailable', `Cannot write ${path}: its folder was replaced meanwhile`);
    }
    finish(openSync(systemPath(temporaryPath(path, token)), readFlags(true)), request, prepared, batch);
    return writtenAs(prepared, size);
  } catch (error) {
    throw targetFault(error, path);
  }
}

function writeTemporary(request: Write, data: Uint8Array, batch: Batch): Written {
  const prepared = prepareTarget(request, batch);
  try {
    finish(createTemporary(request, prepared, batch), request, prepared, batch, data);
    return writtenAs(prepared, data.length);
  } catch (error) {
    throw targetFault(error, request.path);
  }
}

function finish(fd: number, { path, mode }: Target, prepared: Prepared, batch: Batch, data?: Uint8Array): void {
  try {
    if (data !== undefined) writeAt(fd, data, 0);
    grantAccess(fd, prepared.inherited, mode);
  } catch (error) {
    closeSync(fd);
    throw error;
  }
  if (data === undefined) batch.group.read(fd, dirname(path));
  else batch.group.written(fd, dirname(path));
}

function writtenAs({ path, folder, isNew }: Prepared, size: number): Written {
  return { path, detail: [size, folder.type, folder.identity], isNew };
}

// Exclusive, so that a link left under the temporary name is never followed.
function createTemporary({ path, token, mode }: Write, prepared: Prepared, batch: Batch): number {
  const temporary = systemPath(temporaryPath(path, token));
  try {
    return openSync(temporary, 'wx', firstMode(mode, prepared));
  } catch (error) {
    if (errorCode(error) === 'EEXIST') unlinkSync(temporary);
    else if (errorCode(error) === 'ENOENT') prepared.folder = batch.makeAgain(dirname(path));
    else throw error;
    return openSync(temporary, 'wx', firstMode(mode, prepared));
  }
}
