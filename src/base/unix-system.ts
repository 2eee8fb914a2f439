import { closeSync, constants, fsyncSync, openSync } from 'node:fs';
import { createRequire } from 'node:module';
import { constants as os } from 'node:os';
import { linuxCalls } from './linux.ts';
import { nameToBytes } from './names.ts';
import { askForLease } from './open-writer.ts';
import type { System } from './system.ts';

export const otherUnix: System = {
  name: 'Unix',
  whyBlindToWriters: () => 'only Linux and Windows can tell',
  askForWriter: () => 'no-leases',
  heldCode: 'EAGAIN',
  isHeld: () => false,
  renameIfFree: () => undefined,
  hasStableIdentities: true,
  folderFlags: constants.O_RDONLY,
  syncFolder(path) {
    const fd = openSync(path, 'r');
    try {
      fsyncSync(fd);
    } finally {
      closeSync(fd);
    }
  },
  hasModes: true,
  protect: () => {},
  programFiles: (name) => [name],
  hasSessions: true,
  bootId: () => undefined,
  onStop: (listener) => void process.on('SIGINT', listener).on('SIGTERM', listener),
  onReload: (listener) => void process.on('SIGHUP', listener),
  tellReady: () => {},
  serviceManager: 'systemd',
};

export const linux: System = {
  ...otherUnix,
  name: 'Linux',
  whyBlindToWriters: () => (linuxCalls() ? undefined : 'the optional package koffi could not be loaded'),
  askForWriter: (_, fd, mount) => askForLease(fd, mount),
  renameIfFree(from, to) {
    const errno = linuxCalls()?.renameNoReplace(nameToBytes(from), nameToBytes(to));
    return errno === 0 ? true : errno === os.errno.EEXIST ? false : undefined;
  },
};

let bootSession: string | undefined;

export const macOs: System = {
  ...otherUnix,
  name: 'macOS',
  bootId() {
    const { spawnSync } = createRequire(import.meta.url)('node:child_process') as typeof import('node:child_process');
    bootSession ??= `${spawnSync('/usr/sbin/sysctl', ['-n', 'kern.bootsessionuuid']).stdout ?? ''}`.trim();
    return bootSession || undefined;
  },
  serviceManager: 'launchd',
};
