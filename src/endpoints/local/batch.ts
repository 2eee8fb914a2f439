import { hash } from 'node:crypto';
import { type BigIntStats, mkdirSync, statfsSync, statSync } from 'node:fs';
import { dirname } from 'node:path';
import { errorCode, type Fault } from '../../base/fault.ts';
import { hasStableInodes, isLocal, type Mount, realPathOf } from '../../base/mounts.ts';
import { systemPath } from '../../base/names.ts';
import { system } from '../../base/system.ts';
import { type Host, KnownMounts } from './known-mounts.ts';
import { exists } from './paths.ts';
import { SyncGroup } from './sync-group.ts';

const MOST_DURABLE_FOLDERS = 10_000;

export interface OpenedFolder {
  real: string;
  mount: Mount | undefined;
  /** The kind of file system, as `statfs` numbers it. */
  type: number;
  /** Tells this folder from another that takes its name, also after a restart. */
  identity: string;
}

/** An operation that needs its earlier changes to be durable yields, and goes on after the batch's next sync. */
export type Steps<Result> = Generator<void, Result, void>;

/** What a file thread keeps from one batch to the next. */
export class ThreadMemory {
  readonly mounts: KnownMounts;
  /** The identities of folders whose own names have been synced. */
  readonly durableFolders = new Set<string>();

  constructor(host: Host) {
    this.mounts = new KnownMounts(host);
  }
}

/** What the operations of one batch share: each folder is looked at once, and all is synced together. */
export class Batch {
  readonly group: SyncGroup;
  /** The names that others are about to take. */
  readonly reserved = new Set<string>();
  readonly #memory: ThreadMemory;
  readonly #folders = new Map<string, { folder: OpenedFolder; away?: Fault }>();

  constructor(memory: ThreadMemory, filesToSync: number) {
    this.#memory = memory;
    this.group = new SyncGroup(filesToSync);
    memory.mounts.forgetTable();
  }

  /** Undefined if there is no such folder. Throws if its mount is away. */
  find(path: string): OpenedFolder | undefined {
    const folder = this.findSource(path);
    const away = this.#folders.get(path)?.away;
    if (away) throw away;
    return folder;
  }

  /** The same, but a bare mount point will do: a file that is there can be taken. Ask `find` before calling one missing. */
  findSource(path: string): OpenedFolder | undefined {
    const known = this.#folders.get(path);
    if (known !== undefined) return known.folder;
    // First, since it wakes an automounter.
    const type = typeOf(path);
    const real = realPathOf(path);
    const { mount, away } = this.#memory.mounts.locate(real);
    if (type === undefined && away) throw away;
    if (type === undefined) return undefined;
    if (mount !== undefined) this.#memory.mounts.remember(mount);
    const stats = statSync(systemPath(path), { bigint: true });
    const folder = { real, mount, type, identity: identityOf(real, mount, stats) };
    this.group.enter(path, type, Number(stats.dev));
    this.#folders.set(path, { folder, away });
    return folder;
  }

  /** A folder to write in. */
  make(path: string): OpenedFolder {
    let folder = this.find(path);
    if (folder === undefined) {
      createFolder(path);
      folder = this.find(path);
      if (folder === undefined) throw Object.assign(new Error('gone'), { code: 'ENOENT' });
      this.#memory.durableFolders.delete(folder.identity);
    }
    this.#syncNameOf(path, folder);
    return folder;
  }

  /** After a consumer has removed it. */
  makeAgain(path: string): OpenedFolder {
    this.#folders.delete(path);
    this.#memory.mounts.forgetTable();
    return this.make(path);
  }

  /** The Fault, if a mount that the batch has used is gone by now. Its calls may then have met the folder beneath. */
  lostMount(): unknown {
    const mounted = [...this.#folders.values()].filter(
      ({ folder, away }) => !away && (folder.mount?.point ?? '/') !== '/',
    );
    if (mounted.length > 0) this.#memory.mounts.forgetTable();
    try {
      return mounted.map(({ folder }) => this.#memory.mounts.locate(folder.real).away).find(Boolean);
    } catch (error) {
      return error;
    }
  }

  /** Gives the first error. Then nothing since the last sync may be taken as durable. */
  sync(): unknown {
    const failure = this.group.flush();
    const { durableFolders } = this.#memory;
    if (failure !== undefined || durableFolders.size > MOST_DURABLE_FOLDERS) durableFolders.clear();
    return failure;
  }

  // Whoever made the folder, or one above it, may not have synced its name: that can be an attempt that crashed.
  #syncNameOf(path: string, { real, mount, identity }: OpenedFolder): void {
    if (this.#memory.durableFolders.has(identity)) return;
    this.#memory.durableFolders.add(identity);
    if (this.group.syncsAsAWhole(path)) this.group.changed(path);
    else
      for (let at = real; at !== mount?.point && at !== dirname(at); at = dirname(at)) this.group.changed(dirname(at));
  }
}

function typeOf(path: string): number | undefined {
  try {
    return statfsSync(systemPath(path)).type;
  } catch (error) {
    if (errorCode(error) === 'ENOENT' || errorCode(error) === 'ENOTDIR') return undefined;
    throw error;
  }
}

function createFolder(folder: string): void {
  const parent = dirname(folder);
  if (parent !== folder && !exists(parent)) createFolder(parent);
  try {
    mkdirSync(systemPath(folder));
  } catch (error) {
    if (errorCode(error) !== 'EEXIST') throw error;
  }
}

// A disk's device name may change at each boot, a share's inode numbers with each mount, and the birth time of an
// overlay's folder with the first write to it.
function identityOf(real: string, mount: Mount | undefined, stats: BigIntStats): string {
  const parts: unknown[] = [mount?.type, real.slice(mount?.point.length)];
  const isStable = mount === undefined || hasStableInodes(mount);
  if (isStable) parts.push(stats.ino);
  if (mount !== undefined && !isLocal(mount)) parts.push(mount.source);
  else if (isStable && hasBirthTimes()) parts.push(stats.birthtimeNs);
  return hash('sha256', parts.join('\0'), 'base64url').slice(0, 12);
}

let birthTimes: boolean | undefined;

/** Where Linux's `statx` is barred, Node gives the change time as the birth time, even for /proc, which has none. */
export function hasBirthTimes(): boolean {
  birthTimes ??=
    system.hasStableIdentities && !statSync('/proc/self', { bigint: true, throwIfNoEntry: false })?.birthtimeNs;
  return birthTimes;
}
