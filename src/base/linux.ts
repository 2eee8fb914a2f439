import { createRequire } from 'node:module';

/** Linux calls that Node lacks. Each that returns a number gives 0, or the errno as a positive number. */
export interface LinuxCalls {
  fcntl(fd: number, command: number, argument: number): number;
  renameNoReplace(from: Buffer, to: Buffer): number;
  syncfs(fd: number): number;
  /** Starts writing a file's dirty pages to the disk, without waiting for them. */
  startWriteback(fd: number, offset: number, length: number): number;
  /** Starts reading a file's first `length` bytes into the cache, without waiting for them. It is only advice. */
  readAhead(fd: number, length: number): void;
  /** Frees the cached pages of a file's first `length` bytes, where they are on the disk. It is only advice. */
  dropFromCache(fd: number, length: number): Promise<void>;
  /** Takes a write lock on a whole file, also against other hosts, without waiting. It goes with the descriptor. */
  tryLock(fd: number): number;
  /** Makes a share's client ask the server for a file's size and times. */
  refreshAttributes(fd: number): number;
  /** The same for a folder, so that its next listing is fresh. It is only advice. */
  refreshFolder(path: Buffer): Promise<void>;
  /** Node's own call rounds them. */
  setTimes(fd: number, atimeNs: bigint, mtimeNs: bigint): number;
  /** An extended attribute, if the file has it. */
  getAttribute(path: Buffer, name: string): Buffer | undefined;
  setAttribute(fd: number, name: string, value: Uint8Array): number;
  /** Threads that have not allocated yet share this many heaps, where each would keep its own spare memory. */
  limitHeaps(count: number): void;
}

const AT_FDCWD = -100;
const RENAME_NOREPLACE = 1;
const SYNC_FILE_RANGE_WRITE = 2;
const POSIX_FADV_WILLNEED = 3;
const POSIX_FADV_DONTNEED = 4;
const M_ARENA_MAX = -8;
const F_OFD_SETLK = 37;
const F_WRLCK = 1;
const AT_EMPTY_PATH = 0x1000;
const AT_STATX_FORCE_SYNC = 0x2000;
const STATX_BASIC_STATS = 0x7ff;
const SECOND = 1_000_000_000n;

let loaded: LinuxCalls | null | undefined;

/** Undefined on other systems and where the optional package koffi is not installed. */
export function linuxCalls(): LinuxCalls | undefined {
  loaded = loaded === undefined ? load() : loaded;
  return loaded ?? undefined;
}

function load(): LinuxCalls | null {
  if (process.platform !== 'linux') return null;
  try {
    const koffi = createRequire(import.meta.url)('koffi') as typeof import('koffi');
    const libc = koffi.load('libc.so.6');
    const fcntl = libc.func('int fcntl(int, int, long)');
    const renameat2 = libc.func('int renameat2(int, const void *, int, const void *, uint)');
    const syncfs = libc.func('int syncfs(int)');
    const syncFileRange = libc.func('int sync_file_range(int, int64_t, int64_t, uint)');
    const fadvise = libc.func('int posix_fadvise64(int, int64_t, int64_t, int)');
    const mallopt = libc.func('int mallopt(int, int)');
    const fcntlWith = libc.func('int fcntl(int, int, const void *)');
    const statx = libc.func('int statx(int, const void *, int, uint, void *)');
    const futimens = libc.func('int futimens(int, const void *)');
    const lgetxattr = libc.func('long lgetxattr(const void *, const char *, void *, size_t)');
    const fsetxattr = libc.func('int fsetxattr(int, const char *, const void *, size_t, int)');
    const errno = (result: number): number => (result < 0 ? koffi.errno() : 0);
    const terminated = (path: Buffer): Buffer => Buffer.concat([path, Buffer.of(0)]);
    return {
      fcntl: (fd, command, argument) => errno(fcntl(fd, command, argument)),
      renameNoReplace: (from, to) =>
        errno(renameat2(AT_FDCWD, terminated(from), AT_FDCWD, terminated(to), RENAME_NOREPLACE)),
      syncfs: (fd) => errno(syncfs(fd)),
      startWriteback: (fd, offset, length) => errno(syncFileRange(fd, offset, length, SYNC_FILE_RANGE_WRITE)),
      // A struct flock: its type, and zeros for "from the start to the end".
      tryLock: (fd) => errno(fcntlWith(fd, F_OFD_SETLK, new Int16Array(16).fill(F_WRLCK, 0, 1))),
      refreshAttributes: (fd) =>
        errno(statx(fd, Buffer.of(0), AT_EMPTY_PATH | AT_STATX_FORCE_SYNC, STATX_BASIC_STATS, Buffer.alloc(256))),
      refreshFolder: (path) =>
        new Promise((resolve) =>
          statx.async(AT_FDCWD, terminated(path), AT_STATX_FORCE_SYNC, STATX_BASIC_STATS, Buffer.alloc(256), () =>
            resolve(),
          ),
        ),
      setTimes: (fd, atime, mtime) =>
        errno(futimens(fd, BigInt64Array.of(atime / SECOND, atime % SECOND, mtime / SECOND, mtime % SECOND))),
      getAttribute(path, name) {
        const length = Number(lgetxattr(terminated(path), name, null, 0));
        if (length <= 0) return undefined;
        const value = Buffer.alloc(length);
        return Number(lgetxattr(terminated(path), name, value, length)) === length ? value : undefined;
      },
      setAttribute: (fd, name, value) => errno(fsetxattr(fd, name, value, value.length, 0)),
      limitHeaps: (count) => mallopt(M_ARENA_MAX, count),
      readAhead: (fd, length) => fadvise(fd, 0, length, POSIX_FADV_WILLNEED),
      dropFromCache: (fd, length) =>
        new Promise((resolve) => fadvise.async(fd, 0, length, POSIX_FADV_DONTNEED, () => resolve())),
    };
  } catch {
    return null;
  }
}
