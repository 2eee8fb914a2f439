import { createRequire } from 'node:module';

/** Linux calls that Node lacks. Each that returns a number gives 0, or the errno as a positive number. */
export interface LinuxCalls {
  fcntl(fd: number, command: number, argument: number): number;
  renameNoReplace(from: Buffer, to: Buffer): number;
  syncfs(fd: number): number;
  /** Starts writing a file's dirty pages to the disk, without waiting for them. */
  startWriteback(fd: number, offset: number, length: number): number;
  /** Frees the cached pages of a file's first `length` bytes, where they are on the disk. It is only advice. */
  dropFromCache(fd: number, length: number): Promise<void>;
  /** Threads that have not allocated yet share this many heaps, where each would keep its own spare memory. */
  limitHeaps(count: number): void;
}

const AT_FDCWD = -100;
const RENAME_NOREPLACE = 1;
const SYNC_FILE_RANGE_WRITE = 2;
const POSIX_FADV_DONTNEED = 4;
const M_ARENA_MAX = -8;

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
    const errno = (result: number): number => (result < 0 ? koffi.errno() : 0);
    const terminated = (path: Buffer): Buffer => Buffer.concat([path, Buffer.of(0)]);
    return {
      fcntl: (fd, command, argument) => errno(fcntl(fd, command, argument)),
      renameNoReplace: (from, to) =>
        errno(renameat2(AT_FDCWD, terminated(from), AT_FDCWD, terminated(to), RENAME_NOREPLACE)),
      syncfs: (fd) => errno(syncfs(fd)),
      startWriteback: (fd, offset, length) => errno(syncFileRange(fd, offset, length, SYNC_FILE_RANGE_WRITE)),
      limitHeaps: (count) => mallopt(M_ARENA_MAX, count),
      dropFromCache: (fd, length) =>
        new Promise((resolve) => fadvise.async(fd, 0, length, POSIX_FADV_DONTNEED, () => resolve())),
    };
  } catch {
    return null;
  }
}
