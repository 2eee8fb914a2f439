import { lstatSync, mkdirSync, renameSync } from 'node:fs';
import { constants } from 'node:os';
import { dirname, sep } from 'node:path';
import { errorCode, Fault, isFault, systemFault } from '../../base/fault.ts';
import { linuxCalls } from '../../base/linux.ts';
import { nameToBytes, systemPath, temporaryName } from '../../base/names.ts';
import { numberedName } from '../../base/numbered-name.ts';

// Synchronous calls: they run on a file thread, never on the event loop.

export function temporaryPath(path: string, token: string): string {
  return `${dirname(path)}${sep}${temporaryName(token)}`;
}

export function exists(path: string): boolean {
  return lstatSync(systemPath(path), { throwIfNoEntry: false }) !== undefined;
}

/** Adds to `changed` each folder that has gained one, and so needs a sync. */
export function createFolder(folder: string, changed: Set<string>): void {
  const parent = dirname(folder);
  if (parent !== folder && !exists(parent)) createFolder(parent, changed);
  try {
    mkdirSync(systemPath(folder));
    changed.add(parent);
  } catch (error) {
    if (errorCode(error) !== 'EEXIST') throw error;
  }
}

export function freeName(path: string, reserved?: Set<string>): string {
  for (let number = 0; ; number++) {
    const candidate = numberedName(path, number);
    if (!reserved?.has(candidate) && !exists(candidate)) return candidate;
  }
}

/** False if the name is taken. */
export function renameIfFree(from: string, to: string): boolean {
  const errno = linuxCalls()?.renameNoReplace(nameToBytes(from), nameToBytes(to));
  if (errno === 0) return true;
  // Where the file system lacks the atomic call, look first. Any other error comes again below, with its name.
  if (errno === constants.errno.EEXIST || exists(to)) return false;
  renameSync(systemPath(from), systemPath(to));
  return true;
}

export function renameToFreeName(from: string, wanted: string): string {
  for (;;) {
    const to = freeName(wanted);
    if (renameIfFree(from, to)) return to;
  }
}

/** At a target, a missing folder or an obstacle on the way may be a mount that comes back. */
export function targetFault(error: unknown, path: string): unknown {
  if (isFault(error)) return error;
  const fault = systemFault(error, `write ${path}`);
  return isFault(fault, 'missing', 'exists') ? new Fault('unavailable', fault.message, { cause: error }) : fault;
}
