import { randomUUID } from 'node:crypto';
import { closeSync, openSync, unlinkSync } from 'node:fs';
import { open, unlink } from 'node:fs/promises';
import { constants } from 'node:os';
import { join } from 'node:path';
import { linuxCalls } from './linux.ts';
import { isShare, type Mount } from './mounts.ts';
import { systemPath, temporaryName } from './names.ts';

const F_SETSIG = 10;
const F_SETLEASE = 1024;
const F_RDLCK = 0;
const F_WRLCK = 1;
const F_UNLCK = 2;
/** A server stops granting leases for a while when it restarts, or has granted too many. */
const PROOF_HOLDS_MS = 5000;

export type LeaseAnswer =
  | 'closed'
  | 'open'
  /** A share's server said no. That means a writer only if it grants leases at all. */
  | 'refused'
  | 'not-owner'
  | 'no-leases';

/**
 * Takes a lease on `fd`, which is open for reading, and gives it back at once. Linux refuses one exactly while a
 * program has the file open for writing. On a share it asks no server: the lease came with the open, or did not.
 */
export function askForLease(fd: number, mount: Mount | undefined): LeaseAnswer {
  const linux = linuxCalls();
  if (linux === undefined || (mount && lacksLeases(mount))) return 'no-leases';
  // A writer that opens the file meanwhile breaks the lease, and the default signal for that would end the program.
  linux.fcntl(fd, F_SETSIG, constants.signals.SIGURG);
  // An SMB server grants a read lease beside a writer. A write lease it refuses, though also beside a reader.
  const errno = linux.fcntl(fd, F_SETLEASE, mount && isSmb(mount) ? F_WRLCK : F_RDLCK);
  if (errno === 0) {
    linux.fcntl(fd, F_SETLEASE, F_UNLCK);
    return 'closed';
  }
  if (errno === constants.errno.EAGAIN) return mount && isShare(mount) ? 'refused' : 'open';
  return errno === constants.errno.EACCES ? 'not-owner' : 'no-leases';
}

const isSmb = ({ type }: Mount): boolean => type === 'cifs' || type === 'smb3';

/** NFS before version 4. */
export const lacksLeases = ({ type }: Mount): boolean => type === 'nfs';

/** Whether a share's server grants leases now. It is tried on a new, empty file, which nobody else can have open. */
export class ServerLeases {
  readonly #mount: Mount;
  #grants = false;
  #provedAt = Number.NEGATIVE_INFINITY;

  constructor(mount: Mount) {
    this.#mount = mount;
  }

  /** Where no file may be made, a lease on any other is the only proof there is. */
  sawGranted(): void {
    this.#grants = true;
  }

  async areGranted(folder: string): Promise<boolean> {
    const probe = this.#probeIn(folder);
    if (probe === undefined) return this.#grants;
    try {
      await (await open(probe, 'wx', 0o600)).close();
      const file = await open(probe, 'r');
      this.#grants = askForLease(file.fd, this.#mount) === 'closed';
      await file.close();
    } catch {
      // What was known holds.
    }
    await unlink(probe).catch(() => {});
    return this.#grants;
  }

  /** For a file thread. */
  areGrantedSync(folder: string): boolean {
    const probe = this.#probeIn(folder);
    if (probe === undefined) return this.#grants;
    try {
      closeSync(openSync(probe, 'wx', 0o600));
      try {
        const fd = openSync(probe, 'r');
        this.#grants = askForLease(fd, this.#mount) === 'closed';
        closeSync(fd);
      } finally {
        unlinkSync(probe);
      }
    } catch {
      // What was known holds.
    }
    return this.#grants;
  }

  #probeIn(folder: string): string | Buffer | undefined {
    if (performance.now() - this.#provedAt < PROOF_HOLDS_MS) return undefined;
    this.#provedAt = performance.now();
    return systemPath(join(folder, temporaryName(`lease-${randomUUID()}`)));
  }
}

const servers = new Map<string, ServerLeases>();

export function leasesOf(mount: Mount): ServerLeases {
  const key = `${mount.source} ${mount.point}`;
  const leases = servers.get(key) ?? new ServerLeases(mount);
  servers.set(key, leases);
  return leases;
}
