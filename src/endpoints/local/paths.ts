import { type BigIntStats, linkSync, lstatSync, renameSync, unlinkSync } from 'node:fs';
import { dirname, sep } from 'node:path';
import { errorCode, Fault, isFault, systemFault } from '../../base/fault.ts';
import { isShare, type Mount } from '../../base/mounts.ts';
import { systemPath, temporaryName } from '../../base/names.ts';
import { numberedName } from '../../base/numbered-name.ts';
import { flawOfPath } from '../../base/path-system.ts';
import { system } from '../../base/system.ts';

// Synchronous calls: they run on a file thread, never on the event loop.

export function temporaryPath(path: string, token: string): string {
  return `${dirname(path)}${sep}${temporaryName(token)}`;
}

export function statsAt(path: string): BigIntStats | undefined {
  return lstatSync(systemPath(path), { bigint: true, throwIfNoEntry: false });
}

export function exists(path: string): boolean {
  return lstatSync(systemPath(path), { throwIfNoEntry: false }) !== undefined;
}

/** False if nothing was there. */
export function unlinkIfThere(path: string): boolean {
  try {
    unlinkSync(systemPath(path));
    return true;
  } catch (error) {
    if (['ENOENT', 'ENOTDIR'].includes(errorCode(error) ?? '')) return false;
    throw error;
  }
}

/** Node would make such a file all the same, and other programs could then not open it, or would open another. */
export function refuseFlawedPath(path: string): void {
  const flaw = flawOfPath(path);
  if (flaw !== undefined) throw new Fault('invalid', `Cannot write ${path}: ${flaw}`);
}

export function freeName(path: string, reserved?: Set<string>): string {
  for (let number = 0; ; number++) {
    const candidate = numberedName(path, number);
    if (!reserved?.has(candidate) && !exists(candidate)) return candidate;
  }
}

/** False if the name is taken. */
export function renameIfFree(from: string, to: string, mount: Mount | undefined): boolean {
  if (mount !== undefined && isShare(mount)) {
    const linked = linkIfFree(from, to);
    if (linked) unlinkIfThere(from);
    if (linked !== undefined) return linked;
  }
  const renamed = system.renameIfFree(from, to);
  if (renamed !== undefined) return renamed;
  // Where the file system lacks the atomic call, look first. Any other error comes again below, with its name.
  if (exists(to)) return false;
  renameSync(systemPath(from), systemPath(to));
  return true;
}

/** On a share, only a link lets the server decide whether a name is free. Undefined if it makes none. */
function linkIfFree(from: string, to: string): boolean | undefined {
  try {
    linkSync(systemPath(from), systemPath(to));
    return true;
  } catch (error) {
    if (errorCode(error) === 'EEXIST') return areLinked(from, to);
    if (['EPERM', 'EACCES', 'ENOTSUP', 'ENOSYS', 'EINVAL', 'EMLINK'].includes(errorCode(error) ?? '')) return undefined;
    throw error;
  }
}

/** Two names of one file. */
export function areLinked(a: string, b: string): boolean {
  const [first, second] = [statsAt(a), statsAt(b)];
  return first !== undefined && first.nlink > 1n && first.ino === second?.ino && first.dev === second.dev;
}

export function renameToFreeName(from: string, wanted: string, mount: Mount | undefined): string {
  for (let number = 0; ; number++) {
    const to = numberedName(wanted, number);
    if (renameIfFree(from, to, mount)) return to;
  }
}

/** At a target, a missing folder or an obstacle on the way may be a mount that comes back. */
export function targetFault(error: unknown, path: string): unknown {
  if (isFault(error)) return error;
  const fault = systemFault(error, `write ${path}`);
  return isFault(fault, 'missing', 'exists') ? new Fault('unavailable', fault.message, { cause: error }) : fault;
}
