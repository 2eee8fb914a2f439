import { lstatSync, renameSync, statfsSync, unlinkSync } from 'node:fs';
import { dirname } from 'node:path';
import { errorCode, Fault } from '../../base/fault.ts';
import { systemPath } from '../../base/names.ts';
import type { IfExists } from '../../model/work.ts';
import { exists, renameIfFree, targetFault, temporaryPath } from './paths.ts';
import type { SyncGroup } from './sync-group.ts';

export interface Publication {
  path: string;
  token: string;
  ifExists: IfExists;
  again: boolean;
  size: number;
  /** The kind of file system that it was staged on. */
  type: number;
}

/** 'append' leaves the rest to the caller: there is a file to add to. */
export function publishFile(publication: Publication, group: SyncGroup): 'published' | 'append' {
  const { path, token, ifExists, again, size } = publication;
  const temporary = temporaryPath(path, token);
  try {
    if (again) {
      const staged = lstatSync(systemPath(temporary), { throwIfNoEntry: false });
      if (staged === undefined) return publishedEarlier(publication, group);
      if (ifExists === 'append' && staged.size > size) return 'append';
      // Publishing anything but the staged bytes would break the promise of a whole file.
      if (staged.size !== size) {
        unlinkSync(systemPath(temporary));
        throw new Fault('invalid', `Cannot tell whether ${path} was delivered: its temporary file was tampered with`);
      }
    }
    if (ifExists === 'replace') renameSync(systemPath(temporary), systemPath(path));
    else if (!renameIfFree(temporary, path)) {
      if (!exists(temporary)) throw Object.assign(new Error('gone'), { code: 'ENOENT' });
      if (ifExists === 'append') return 'append';
      throw new Fault('exists', `Cannot write ${path}: it exists already`);
    }
    group.changedFolders.add(dirname(path));
    return 'published';
  } catch (error) {
    if (errorCode(error) !== 'ENOENT') throw targetFault(error, path);
    if (again) return publishedEarlier(publication, group);
    throw new Fault('missing', `Cannot write ${path}: another program removed its temporary file`);
  }
}

// A staged file that is gone was published, unless the file system that held it is gone too.
function publishedEarlier({ path, type }: Publication, group: SyncGroup): 'published' {
  let folder = dirname(path);
  while (!exists(folder) && dirname(folder) !== folder) folder = dirname(folder);
  let mounted: number | undefined;
  try {
    mounted = statfsSync(systemPath(folder)).type;
  } catch {
    // A link to a folder that is away.
  }
  if (mounted !== type) throw new Fault('unavailable', `Cannot finish ${path}: the file system that holds it is away`);
  group.changedFolders.add(folder);
  return 'published';
}

export function removeFile({ path }: { path: string }, group: SyncGroup): void {
  try {
    unlinkSync(systemPath(path));
    group.changedFolders.add(dirname(path));
  } catch (error) {
    if (!['ENOENT', 'ENOTDIR'].includes(errorCode(error) ?? '')) throw error;
  }
}
