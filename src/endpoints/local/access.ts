import { type BigIntStats, fchmodSync, fchownSync, fstatSync } from 'node:fs';
import { errorCode } from '../../base/fault.ts';
import { linuxCalls } from '../../base/linux.ts';
import { nameToBytes } from '../../base/names.ts';

const ACL_ATTRIBUTES = ['system.posix_acl_access', 'system.nfs4_acl'];
const NOT_ALLOWED = ['EPERM', 'EACCES', 'ENOTSUP', 'ENOSYS', 'EINVAL'];

/** Who may use a file. */
export interface Access {
  mode: number;
  uid: number;
  gid: number;
  acl?: { name: string; value: Uint8Array };
}

export function accessOf(path: string, stats: BigIntStats): Access {
  const access = { mode: Number(stats.mode) & 0o777, uid: Number(stats.uid), gid: Number(stats.gid) };
  for (const name of ACL_ATTRIBUTES) {
    const value = linuxCalls()?.getAttribute(nameToBytes(path), name);
    if (value !== undefined) return { ...access, acl: { name, value } };
  }
  return access;
}

/**
 * Gives a new file the access of the one that it stands for, as far as that is allowed, so that it neither locks a
 * reader out nor becomes public. A `mode` that was asked for must hold.
 */
export function grantAccess(fd: number, inherited: Access | undefined, mode: number | undefined): void {
  if (inherited === undefined && mode === undefined) return;
  const own = fstatSync(fd);
  if (inherited !== undefined) {
    if (own.gid !== inherited.gid) ifAllowed(() => fchownSync(fd, -1, inherited.gid));
    ifAllowed(() => fchmodSync(fd, inherited.mode));
    if (inherited.acl) linuxCalls()?.setAttribute(fd, inherited.acl.name, inherited.acl.value);
  }
  if (mode !== undefined && (inherited !== undefined || (own.mode & 0o7777) !== mode)) fchmodSync(fd, mode);
  // Last, since only its owner may change a file.
  if (inherited !== undefined && own.uid !== inherited.uid) ifAllowed(() => fchownSync(fd, inherited.uid, -1));
}

/** Many shares show one owner and mode for every file, and refuse to change them. */
export function ifAllowed(change: () => void): void {
  try {
    change();
  } catch (error) {
    if (!NOT_ALLOWED.includes(errorCode(error) ?? '')) throw error;
  }
}
