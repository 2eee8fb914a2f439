import { type BigIntStats, openSync, renameSync, unlinkSync } from 'node:fs';
import { dirname } from 'node:path';
import { errorCode, Fault, isFault, systemFault } from '../../base/fault.ts';
import { hasStableInodes, isShare, type Mount } from '../../base/mounts.ts';
import { systemPath } from '../../base/names.ts';
import { numberedName } from '../../base/numbered-name.ts';
import { system } from '../../base/system.ts';
import { type FileVersion, sameStamp, versionOf } from '../../model/work.ts';
import { movingToken, type Retired, type RetireRequest } from '../endpoint.ts';
import type { Batch, Steps } from './batch.ts';
import { hashOf, readFlags } from './descriptors.ts';
import { renameOrCopy } from './move-across.ts';
import {
  areLinked,
  exists,
  refuseFlawedPath,
  renameIfFree,
  renameToFreeName,
  statsAt,
  targetFault,
  temporaryPath,
} from './paths.ts';
import { hasWriter } from './read-source.ts';

/**
 * Looking at a file and then deleting it could delete a newer one that took its name in between. So the file is
 * first renamed aside, then looked at again, and put back if it is not the one that was sent.
 */
export function* retireFile(request: RetireRequest, batch: Batch): Steps<Retired> {
  const { path, token, to } = request;
  const aside = temporaryPath(path, token);
  try {
    const folder = batch.findSource(dirname(path));
    if (folder === undefined) return { outcome: 'missing' };
    const { mount } = folder;
    if (to !== undefined) yield* prepareArchive(path, to, batch);
    const trustsInodes = mount === undefined ? system.hasStableIdentities : hasStableInodes(mount);
    let { version, sha256 } = request;
    // Also where nothing is left to do: an attempt that crashed may not have synced it.
    batch.group.changed(dirname(path));
    if (!isStillAside(aside, path)) {
      const stats = statsAt(path);
      if (stats === undefined) {
        batch.find(dirname(path));
        return { outcome: 'missing' };
      }
      const found = versionOf(stats);
      if (!sameStamp(found, version)) return { outcome: 'changed', version: found };
      if (hasWriter({ path }, batch)) throw openFault(path);
      if (!trustsInodes && stats.isFile()) sha256 ??= hashOf(path);
      renameSync(systemPath(path), systemPath(aside));
      version = found;
    }
    const held = statsAt(aside);
    if (held === undefined) return { outcome: 'missing' };
    if (isHandled(aside, versionOf(held), version, trustsInodes, sha256))
      return yield* dispose(request, held, mount, batch);
    renameToFreeName(aside, path, mount);
    return { outcome: 'changed', version: versionOf(held) };
  } catch (error) {
    if (errorCode(error) === 'ENOENT') return { outcome: 'missing' };
    throw systemFault(error, `${to === undefined ? 'delete' : 'move'} ${path}`);
  }
}

export function isRetiring({ path, token }: Pick<RetireRequest, 'path' | 'token'>, batch: Batch): boolean {
  const isAside = batch.findSource(dirname(path)) !== undefined && exists(temporaryPath(path, token));
  // An attempt that put the file back may not have synced that.
  if (!isAside && batch.find(dirname(path))) batch.group.changed(dirname(path));
  return isAside;
}

/** On a share a file is put back by a link and a removal. This ends one that was cut between the two. */
function isStillAside(aside: string, path: string): boolean {
  if (!exists(aside)) return false;
  if (!areLinked(aside, path)) return true;
  unlinkSync(systemPath(aside));
  return false;
}

// A rename changes the change time, and on some mounts the inode number or the mtime too. There the hash decides.
function isHandled(
  aside: string,
  held: FileVersion,
  version: FileVersion,
  trustsInodes: boolean,
  sha256?: string,
): boolean {
  if (held.size !== version.size) return false;
  if (held.mtime === version.mtime && held.identity === version.identity) return true;
  if (trustsInodes) return false;
  return sha256 === undefined ? held.mtime === version.mtime : hashOf(aside) === sha256;
}

/** The archive's folder and the file's bytes are on the disk before its name moves there. */
function* prepareArchive(path: string, to: string, batch: Batch): Steps<void> {
  refuseFlawedPath(to);
  try {
    batch.make(dirname(to));
  } catch (error) {
    throw targetFault(error, to);
  }
  try {
    batch.group.read(openSync(systemPath(path), readFlags(true)), dirname(path));
  } catch (error) {
    // One that is gone is noticed next; one that cannot be read can still be renamed.
    if (!['ENOENT', 'EACCES', 'ELOOP', 'ENXIO'].includes(errorCode(error) ?? '')) throw error;
  }
  yield;
}

function* dispose(request: RetireRequest, held: BigIntStats, mount: Mount | undefined, batch: Batch): Steps<Retired> {
  const { path, token, to } = request;
  const aside = temporaryPath(path, token);
  try {
    // A share's server takes its leases back at a rename, so it cannot be asked again.
    if (!(mount && isShare(mount)) && hasWriter({ path: aside }, batch)) throw openFault(path);
    if (to === undefined) {
      unlinkSync(systemPath(aside));
      return { outcome: 'done' };
    }
    return { outcome: 'done', to: yield* archive(aside, to, token, held.nlink > 1n, batch) };
  } catch (error) {
    const fault = to === undefined || isFault(error) ? systemFault(error, `delete ${path}`) : targetFault(error, to);
    // Under another name it would be sent again. So if a newer file has its own, it waits aside for the next try.
    if (exists(aside) && !renameIfFree(aside, path, mount) && !(isFault(fault) && fault.retryable)) {
      renameToFreeName(aside, path, mount);
    }
    batch.group.changed(dirname(path));
    throw errorCode(error) === 'ENOENT' && to === undefined ? error : fault;
  }
}

function* archive(aside: string, to: string, token: string, hasOtherNames: boolean, batch: Batch): Steps<string> {
  batch.group.changed(dirname(to));
  // A power cut between the syncs of two folders can leave a file that was being moved in both.
  for (let number = 0; hasOtherNames && exists(numberedName(to, number)); number++) {
    if (!areLinked(aside, numberedName(to, number))) continue;
    unlinkSync(systemPath(aside));
    return numberedName(to, number);
  }
  return yield* renameOrCopy({ path: aside, to, token: movingToken(token) }, true, batch);
}

// What a writer added after the delete would be lost.
function openFault(path: string): Fault {
  return new Fault('unavailable', `Cannot take ${path} away: a program has opened it for writing again`);
}
