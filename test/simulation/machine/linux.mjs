import { constants } from 'node:os';

const F_SETLEASE = 1024;

/** src/base/linux.ts. */
export function linuxCallsOn(calls) {
  const errno = (call) => {
    try {
      call();
      return 0;
    } catch (error) {
      if (!(error.code in constants.errno)) throw error;
      return constants.errno[error.code];
    }
  };
  return {
    fcntl: (fd, command, lease) =>
      command === F_SETLEASE && lease === 0 && calls.hasWriter(fd) ? constants.errno.EAGAIN : 0,
    renameNoReplace: (from, to) => errno(() => calls.rename(from, to, false)),
    syncfs: (fd) => errno(() => calls.syncfs(fd)),
    setTimes: (fd, _, mtime) => errno(() => calls.futimes(fd, mtime)),
    tryLock: () => 0,
    refreshAttributes: () => 0,
    getAttribute: () => undefined,
    startWriteback: () => 0,
    dropFromCache: async () => {},
    limitHeaps() {},
  };
}
