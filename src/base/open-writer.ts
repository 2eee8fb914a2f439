import { constants } from 'node:os';
import { linuxCalls } from './linux.ts';
import { isShare, type Mount } from './mounts.ts';

const F_SETSIG = 10;
const F_SETLEASE = 1024;
const F_RDLCK = 0;
const F_UNLCK = 2;

/**
 * Takes a read lease on `fd`, which is open for reading, and gives it back at once. Linux refuses one with EAGAIN
 * exactly while a program has the file open for writing. Gives 0, that errno, or undefined where it cannot be tried.
 */
export function tryReadLease(fd: number): number | undefined {
  const linux = linuxCalls();
  if (linux === undefined) return undefined;
  // A writer that opens the file meanwhile breaks the lease, and the default signal for that would end the program.
  linux.fcntl(fd, F_SETSIG, constants.signals.SIGURG);
  const errno = linux.fcntl(fd, F_SETLEASE, F_RDLCK);
  if (errno === 0) linux.fcntl(fd, F_SETLEASE, F_UNLCK);
  return errno;
}

/** Whether a program has this file open for writing. False where that cannot be told. */
export function isOpenForWriting(fd: number, mount: Mount | undefined): boolean {
  return !(mount && isShare(mount)) && tryReadLease(fd) === constants.errno.EAGAIN;
}
