import { closeSync, lstatSync, openSync, renameSync, unlinkSync } from 'node:fs';
import { constants } from 'node:os';
import { dirname } from 'node:path';
import { errorCode, Fault, isFault, systemFault } from '../../base/fault.ts';
import { systemPath } from '../../base/names.ts';
import { tryReadLease } from '../../base/open-writer.ts';
import { type FileVersion, sameStamp, versionOf } from '../../model/work.ts';
import type { Retired, RetireRequest } from '../endpoint.ts';
import { createFolder, renameToFreeName, targetFault, temporaryPath } from './paths.ts';
import { readFlags } from './small-files.ts';
import type { SyncGroup } from './sync-group.ts';

/**
 * Looking at a file and then deleting it could delete a newer one that took its name in between. So the file is
 * first renamed aside, then looked at again, and put back if it is not the one that was sent.
 * 'other-device' leaves it aside, for the caller to copy.
 */
export function retireFile(request: RetireRequest, group: SyncGroup): Retired | { outcome: 'other-device' } {
  const { path, version, token, to } = request;
  const aside = temporaryPath(path, token);
  try {
    if (to !== undefined) prepareFolder(to, group);
    if (versionAt(aside) === undefined) {
      const found = versionAt(path);
      if (found === undefined) return { outcome: 'missing' };
      if (!sameStamp(found, version)) return { outcome: 'changed', version: found };
      refuseIfOpen(path, path);
      renameSync(systemPath(path), systemPath(aside));
      version.identity = found.identity;
    }
    group.changedFolders.add(dirname(path));
    return disposeOrPutBack(request, aside, group);
  } catch (error) {
    if (errorCode(error) === 'ENOENT') return { outcome: 'missing' };
    throw systemFault(error, `${to === undefined ? 'delete' : 'move'} ${path}`);
  }
}

function disposeOrPutBack(
  request: RetireRequest,
  aside: string,
  group: SyncGroup,
): Retired | { outcome: 'other-device' } {
  const { path, version, to } = request;
  const held = versionAt(aside);
  if (held === undefined) return { outcome: 'missing' };
  if (held.size !== version.size || held.mtime !== version.mtime || held.identity !== version.identity) {
    renameToFreeName(aside, path);
    return { outcome: 'changed', version: held };
  }
  try {
    refuseIfOpen(aside, path);
    if (to === undefined) {
      unlinkSync(systemPath(aside));
      return { outcome: 'done' };
    }
    group.changedFolders.add(dirname(to));
    return { outcome: 'done', to: renameToFreeName(aside, to) };
  } catch (error) {
    if (errorCode(error) === 'EXDEV') return { outcome: 'other-device' };
    renameToFreeName(aside, path);
    throw to === undefined || isFault(error) ? error : targetFault(error, to);
  }
}

export function putBack({ path, token }: { path: string; token: string }, group: SyncGroup): void {
  renameToFreeName(temporaryPath(path, token), path);
  group.changedFolders.add(dirname(path));
}

function prepareFolder(to: string, group: SyncGroup): void {
  if (group.changedFolders.has(dirname(to))) return;
  try {
    createFolder(dirname(to), group.changedFolders);
  } catch (error) {
    throw targetFault(error, to);
  }
}

function versionAt(path: string): FileVersion | undefined {
  const stats = lstatSync(systemPath(path), { bigint: true, throwIfNoEntry: false });
  return stats && versionOf(stats);
}

// What a writer added after the delete would be lost.
function refuseIfOpen(path: string, shownPath: string): void {
  let fd: number;
  try {
    fd = openSync(systemPath(path), readFlags(true));
  } catch {
    return;
  }
  const open = tryReadLease(fd) === constants.errno.EAGAIN;
  closeSync(fd);
  if (open) throw new Fault('unavailable', `Cannot take ${shownPath} away: a program has opened it for writing again`);
}
