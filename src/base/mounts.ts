import { readFileSync, realpathSync } from 'node:fs';
import { release } from 'node:os';
import { basename, dirname, join } from 'node:path';
import { errorCode, Fault } from './fault.ts';
import { nameFromBytes, systemPath } from './names.ts';

export interface Mount {
  point: string;
  type: string;
  /** The device, or the server and its share. */
  source: string;
  options: string;
}

const LOCAL = /^(ext[234]|xfs|btrfs|tmpfs|ramfs|rootfs|zfs|f2fs|bcachefs|overlay|jfs|reiserfs|vfat|exfat|ntfs3)$/;
const SHARE = /^(nfs4?|cifs|smb3)$/;
const NETWORK = /^(nfs4?|cifs|smb3|9p|afs|ceph|lustre|gpfs|beegfs|fuse\.(glusterfs|ceph-fuse|sshfs))$/;
const STABLE_INODES = /^(ext[234]|xfs|btrfs|tmpfs|zfs|f2fs|bcachefs|jfs|nfs4?)$/;
const FINE_TIMES = /^(ext4|xfs|btrfs|tmpfs)$/;
/** The longest tick that Linux can be built with, and a little. */
const TICK_MS = 12;

let lastRead: { table: string; mounts: Mount[] } = { table: '', mounts: [] };

/** The kernel's table, which can be read without touching a mount that hangs. Empty on other systems. */
export function readMounts(): Mount[] {
  try {
    const table = readFileSync('/proc/self/mounts', 'latin1');
    if (table !== lastRead.table) lastRead = { table, mounts: parseMounts(table) };
    return [...lastRead.mounts];
  } catch {
    return [];
  }
}

export function parseMounts(table: string): Mount[] {
  return table.split('\n').flatMap((line) => {
    const [source = '', point, type, options = ''] = line.split(' ');
    if (point === undefined || type === undefined) return [];
    const plain = point.replace(/\\([0-7]{3})/g, (_, octal) => String.fromCharCode(Number.parseInt(octal, 8)));
    return [{ point: nameFromBytes(Buffer.from(plain, 'latin1')), type, source, options }];
  });
}

/** A path with its links resolved, as far as it exists. It asks the file system, so it can hang with it. */
export function realPathOf(path: string): string {
  try {
    return nameFromBytes(realpathSync.native(systemPath(path), 'buffer'));
  } catch (error) {
    if (!['ENOENT', 'ENOTDIR'].includes(errorCode(error) ?? '')) throw error;
    if (dirname(path) === path) throw new Fault('unavailable', `The drive or share ${path} is not there`);
    return join(realPathOf(dirname(path)), basename(path));
  }
}

/** Of the mount points seen earlier, one that `realPath` lies under and that is bare now. */
export function missingMount(realPath: string, seen: Iterable<string>, mounts: Mount[]): string | undefined {
  if (mounts.length === 0) return undefined;
  const isMounted = (point: string): boolean => mounts.some((now) => now.point === point && now.type !== 'autofs');
  return [...seen].find((point) => point !== '/' && isWithin(realPath, point) && !isMounted(point));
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
/** NFS or SMB: other hosts change it too, and this host trusts what it has cached. */
export const isShare = (mount: Mount): boolean => SHARE.test(mount.type);
/** A file that another host writes without a pause can look still from here, as that host holds the bytes back. */
export const holdsWritesBack = (mount: Mount): boolean => NETWORK.test(mount.type);
/** Elsewhere a file's inode number may change with its name, or with each mount. */
export const hasStableInodes = (mount: Mount): boolean => STABLE_INODES.test(mount.type);

/** Since Linux 6.13, some file systems give a new time to every change that follows a look. */
export function grainOf(mount: Mount | undefined, kernel = release()): number {
  const [major = 0, minor = 0] = kernel.split('.').map((part) => Number.parseInt(part, 10));
  return mount && FINE_TIMES.test(mount.type) && (major > 6 || (major === 6 && minor >= 13)) ? 0 : TICK_MS;
}
