import { lstatSync, renameSync, statfsSync } from 'node:fs';
import { basename, dirname } from 'node:path';
import { errorCode, Fault, isFault } from '../../base/fault.ts';
import { isShare, type Mount, realPathOf } from '../../base/mounts.ts';
import { systemPath } from '../../base/names.ts';
import { windowsPaths } from '../../base/path-system.ts';
import { system } from '../../base/system.ts';
import type { IfExists } from '../../model/work.ts';
import { type Finding, PublishFault } from '../endpoint.ts';
import { findAppend } from './append.ts';
import { endTurn } from './append-turn.ts';
import type { Batch, OpenedFolder } from './batch.ts';
import { exists, renameIfFree, statsAt, targetFault, temporaryPath, unlinkIfThere } from './paths.ts';
import type { StagedDetail } from './stage.ts';

/** Errors that say that a rename was not carried out. After any other, a share may have done it. */
const REFUSALS = /^E(ACCES|PERM|NOSPC|DQUOT|ROFS|BUSY|ISDIR|NOTDIR|NOTEMPTY|INVAL|NAMETOOLONG|ILSEQ|XDEV|TXTBSY)$/;

export interface Publication {
  path: string;
  token: string;
  ifExists: IfExists;
  detail: StagedDetail;
}

/**
 * On a share a free name is taken by a link, and the temporary name goes in a second call. Meanwhile it has this
 * name, so that after a crash it cannot pass for a file that still waits.
 */
const linkingPath = (path: string, token: string): string => temporaryPath(path, `${token}-link`);

export function removedFault(path: string): Fault {
  return new Fault('missing', `Cannot write ${path}: another program removed its temporary file`);
}

/**
 * 'append' leaves the rest to the caller: there is a file to add to, or an append has begun.
 * 'held': nothing was done, as another program has the old file or the new one open.
 */
export function publishFile(
  { path, token, ifExists, detail: [size] }: Publication,
  batch: Batch,
): 'published' | 'append' | 'held' {
  const temporary = temporaryPath(path, token);
  let mount: Mount | undefined;
  try {
    mount = batch.find(dirname(path))?.mount;
    const staged = lstatSync(systemPath(temporary), { throwIfNoEntry: false });
    if (staged === undefined) throw removedFault(path);
    if (ifExists === 'append' && staged.size > size) return 'append';
    if (staged.size !== size) {
      const altered = new Fault('unavailable', `Cannot write ${path}: another program changed its temporary file`);
      throw new PublishFault('void', altered);
    }
    if (ifExists === 'append' && exists(path)) return 'append';
  } catch (error) {
    throw targetFault(error, path);
  }
  try {
    if (ifExists === 'replace') renameSync(systemPath(temporary), systemPath(path));
    else if (!takeFreeName(path, token, mount)) {
      if (!exists(temporary)) throw removedFault(path);
      if (ifExists === 'append') return 'append';
      throw new Fault('exists', `Cannot write ${path}: it exists already`);
    }
  } catch (error) {
    const isRefused = REFUSALS.test(errorCode(error) ?? '');
    if (isRefused && (system.isHeld(path) || system.isHeld(temporary))) return 'held';
    throw renameFault(error, path, temporary);
  }
  batch.group.changed(dirname(path));
  return 'published';
}

function takeFreeName(path: string, token: string, mount: Mount | undefined): boolean {
  const temporary = temporaryPath(path, token);
  if (mount === undefined || !isShare(mount)) return renameIfFree(temporary, path, mount);
  const linking = linkingPath(path, token);
  const putBack = (): void => renameSync(systemPath(linking), systemPath(temporary));
  renameSync(systemPath(temporary), systemPath(linking));
  try {
    if (renameIfFree(linking, path, mount)) return true;
  } catch (error) {
    if (REFUSALS.test(errorCode(error) ?? '') && statsAt(linking)?.nlink === 1n) putBack();
    throw error;
  }
  putBack();
  return false;
}

function renameFault(error: unknown, path: string, temporary: string): unknown {
  if (errorCode(error) === 'ENOENT') {
    // Some drivers for FAT and NTFS answer so to a name that they cannot hold.
    const flaw = windowsPaths.flawOfName(basename(path));
    if (flaw === undefined || !exists(temporary)) return removedFault(path);
    const cause = `the name ${flaw}, which the file system does not allow`;
    return new PublishFault('none', new Fault('invalid', `Cannot write ${path}: ${cause}`));
  }
  const fault = targetFault(error, path);
  if (isFault(error) || !isFault(fault)) return fault;
  try {
    if (exists(temporary)) return new PublishFault('none', fault);
  } catch {
    if (REFUSALS.test(errorCode(error) ?? '')) return new PublishFault('none', fault);
  }
  return new PublishFault('unknown', fault);
}

export function findStaged(publication: Publication, batch: Batch): Finding {
  const { path, token, ifExists, detail } = publication;
  const temporary = temporaryPath(path, token);
  const folder = batch.find(dirname(path));
  const staged = folder && statsAt(temporary);
  if (staged !== undefined) {
    if (ifExists === 'append' && staged.size > detail[0]) return findAppend(publication, batch);
    return staged.isFile() && Number(staged.size) === detail[0] ? 'waiting' : 'void';
  }
  if (!isSameFolder(publication, folder)) return 'elsewhere';
  batch.group.changed(dirname(path));
  const linking = statsAt(linkingPath(path, token));
  if (linking === undefined) return 'gone';
  // With one name left, either the link was never made or a consumer has deleted it.
  if (linking.nlink === 1n) return 'elsewhere';
  unlinkIfThere(linkingPath(path, token));
  return 'published';
}

function isSameFolder({ path, detail: [, type, identity] }: Publication, folder: OpenedFolder | undefined): boolean {
  if (identity !== undefined) return folder?.identity === identity;
  // The released format knows only the kind of file system, and left no note of its mount.
  let nearest = realPathOf(dirname(path));
  while (!exists(nearest)) nearest = dirname(nearest);
  if (statfsSync(systemPath(nearest)).type === type) return folder !== undefined;
  throw new Fault('unavailable', `Cannot finish ${path}: the file system that holds it is away`);
}

export function removeFile({ path }: { path: string }, batch: Batch): void {
  const wasThere = batch.findSource(dirname(path)) && unlinkIfThere(path);
  // Also if it is gone already: whoever removed it may have failed to sync that.
  if (wasThere || batch.find(dirname(path))) batch.group.changed(dirname(path));
}

export function discardStaged({ path, token }: { path: string; token: string }, batch: Batch): void {
  removeFile({ path: temporaryPath(path, token) }, batch);
  const mount = batch.findSource(dirname(path))?.mount;
  if (mount === undefined || !isShare(mount)) return;
  endTurn(path, token);
  removeFile({ path: linkingPath(path, token) }, batch);
}
