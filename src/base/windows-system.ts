import { closeSync, constants, fsyncSync, openSync } from 'node:fs';
import { toNamespacedPath } from 'node:path';
import { errorCode } from './fault.ts';
import type { System } from './system.ts';
import { hasOwnAccessList, restrictAccess } from './windows-access.ts';
import { declare, INVALID_HANDLE, kernel } from './windows-calls.ts';

const READ_DATA = 1;
const SHARE_ALL_BUT_WRITING = 5;
const OPEN_EXISTING = 3;
const DO_NOT_FOLLOW = 0x00200000;
const WRITE_THROUGH = 8;
const SHARING_VIOLATION = 32;
const NAME_TAKEN = [80, 183];
const LOCAL_MACHINE = -0x7ffffffe;
const ONLY_DWORD = 0x10;
const BOOT_COUNTER = 'SYSTEM\\CurrentControlSet\\Control\\Session Manager\\Memory Management\\PrefetchParameters';

const registry = declare('advapi32.dll', {
  read: 'int __stdcall RegGetValueW(intptr_t, str16, str16, uint32, void *, _Out_ uint32 *, _Inout_ uint32 *)',
});

/** Opens the file for an instant, letting others do only what `share` names. Gives 0, or Windows' error. */
function tryToOpen(path: string, share: number): number {
  const handle = kernel().open(toNamespacedPath(path), READ_DATA, share, null, OPEN_EXISTING, DO_NOT_FOLLOW, 0);
  if (handle === INVALID_HANDLE) return kernel().lastError();
  kernel().close(handle);
  return 0;
}

export const windows: System = {
  name: 'Windows',
  whyBlindToWriters: () => undefined,
  askForWriter: (path) => (tryToOpen(path, SHARE_ALL_BUT_WRITING) === SHARING_VIOLATION ? 'open' : 'closed'),
  heldCode: 'EBUSY',
  isHeld: (path) => tryToOpen(path, 0) === SHARING_VIOLATION,
  renameIfFree(from, to) {
    if (kernel().move(toNamespacedPath(from), toNamespacedPath(to), WRITE_THROUGH)) return true;
    return NAME_TAKEN.includes(kernel().lastError()) ? false : undefined;
  },
  // FAT numbers a file by its place in the folder, and NTFS gives it the birth time of its name's last bearer.
  hasStableIdentities: false,
  folderFlags: constants.O_RDWR,
  syncFolder(path) {
    let fd: number | undefined;
    try {
      fd = openSync(path, 'r+');
      fsyncSync(fd);
    } catch (error) {
      // Not every file system can.
      if (!['EPERM', 'EISDIR', 'EINVAL', 'ENOTSUP', 'EBUSY'].includes(errorCode(error) ?? '')) throw error;
    } finally {
      if (fd !== undefined) closeSync(fd);
    }
  },
  hasModes: false,
  protect: (path) => void (hasOwnAccessList(path) || restrictAccess(path)),
  programFiles(name) {
    const endings = (process.env.PATHEXT || '.COM;.EXE;.BAT;.CMD').toLowerCase().split(';').filter(Boolean);
    return [...(/\.\w+$/.test(name) ? [name] : []), ...endings.map((ending) => name + ending)];
  },
  hasSessions: false,
  bootId() {
    const count = [0];
    const code = registry().read(LOCAL_MACHINE, BOOT_COUNTER, 'BootId', ONLY_DWORD, null, count, [4]);
    return code === 0 ? String(count[0]) : undefined;
  },
  onStop(listener) {
    // SIGHUP means that the console window was closed.
    for (const signal of ['SIGINT', 'SIGBREAK', 'SIGHUP'] as const) process.on(signal, listener);
    // One program cannot signal another, so the service's host sends a message.
    process.on('message', (message) => message === 'shutdown' && listener());
    process.channel?.unref();
  },
  onReload: () => {},
  tellReady: () => void (process.connected && process.send?.('ready')),
  serviceManager: 'windows',
};
