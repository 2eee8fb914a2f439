import { readFileSync } from 'node:fs';
import { release } from 'node:os';
import { nameFromBytes } from '../../base/names.ts';

export interface Mount {
  point: string;
  type: string;
}

const LOCAL = /^(ext[234]|xfs|btrfs|tmpfs|ramfs|rootfs|zfs|f2fs|bcachefs|overlay|jfs|reiserfs|vfat|exfat|ntfs3)$/;
// These refuse a lease unless the server has granted one, which looks just like an open writer.
const SERVER_LEASES = /^(nfs4?|cifs|smb3)$/;
const FINE_TIMES = /^(ext4|xfs|btrfs|tmpfs)$/;
/** The longest tick that Linux can be built with, and a little. */
const TICK_MS = 12;

/** The kernel's table, which can be read without touching a mount that hangs. Empty on other systems. */
export function readMounts(): Mount[] {
  try {
    return parseMounts(readFileSync('/proc/self/mounts', 'latin1'));
  } catch {
    return [];
  }
}

export function parseMounts(table: string): Mount[] {
  return table.split('\n').flatMap((line) => {
    const [, point, type] = line.split(' ');
    if (point === undefined || type === undefined) return [];
    const plain = point.replace(/\\([0-7]{3})/g, (_, octal) => String.fromCharCode(Number.parseInt(octal, 8)));
    return [{ point: nameFromBytes(Buffer.from(plain, 'latin1')), type }];
  });
}

export function isWithin(path: string, folder: string): boolean {
  return path === folder || path.startsWith(folder.endsWith('/') ? folder : `${folder}/`);
}

/** Of two mounts at one point, the later hides the earlier. */
export function mountOf(path: string, mounts: Mount[]): Mount | undefined {
  let found: Mount | undefined;
  for (const mount of mounts) {
    if (isWithin(path, mount.point) && mount.point.length >= (found?.point.length ?? 0)) found = mount;
  }
  return found;
}

export const isLocal = (mount: Mount): boolean => LOCAL.test(mount.type);
export const hasServerLeases = (mount: Mount): boolean => SERVER_LEASES.test(mount.type);

/** Since Linux 6.13, some file systems give a new time to every change that follows a look. */
export function grainOf(mount: Mount | undefined, kernel = release()): number {
  const [major = 0, minor = 0] = kernel.split('.').map((part) => Number.parseInt(part, 10));
  return mount && FINE_TIMES.test(mount.type) && (major > 6 || (major === 6 && minor >= 13)) ? 0 : TICK_MS;
}
