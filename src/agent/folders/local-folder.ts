import fs from 'node:fs';
import { errorCode, Fault, isFault, systemFault } from '../../base/fault.ts';
import { linuxCalls } from '../../base/linux.ts';
import {
  grainOf,
  holdsWritesBack,
  isLocal,
  isShare,
  isWithin,
  type Mount,
  mountOf,
  readMounts,
} from '../../base/mounts.ts';
import { nameToBytes, systemPath } from '../../base/names.ts';
import { type LeaseAnswer, leasesOf } from '../../base/open-writer.ts';
import { hostPaths } from '../../base/path-system.ts';
import { system } from '../../base/system.ts';
import { SMALL_FILE } from '../../endpoints/local/read-source.ts';
import type { WatchSettings } from '../../model/settings.ts';
import { breathe } from '../time.ts';
import { foreignMountOf } from './describe-mounts.ts';
import {
  below,
  type Clock,
  type Folder,
  isSight,
  type Look,
  nameFromLatin1,
  type Sight,
  splitPath,
  type WriterCheck,
} from './folder.ts';
import { createLane, type Lane } from './lane.ts';
import { quickPrint, sightOf } from './sight.ts';
import { streamNames } from './stream-names.ts';
import { blindness, expectedWriterCheck } from './writer-check.ts';

const { O_RDONLY, O_NOFOLLOW, O_NONBLOCK, O_NOCTTY } = fs.constants;
const JUST_TO_LOOK = O_RDONLY | O_NOFOLLOW | O_NONBLOCK | O_NOCTTY;
const EXACT = { bigint: true, throwIfNoEntry: false } as const;
const QUICK = { throwIfNoEntry: false } as const;

/** Watches on one network mount share a lane, so that it holds one thread when it hangs. */
const networkLanes = new Map<string, Lane>();

/** Remembers which mount the folder was on when it last worked. */
export interface MountMemory {
  recall(): Promise<string | undefined>;
  remember(point: string): void;
}

/** A folder in this host's tree. Calls are synchronous, and so far cheaper, where no server can make them hang. */
export class LocalFolder implements Folder {
  clock: Clock = { isOurs: false, grainMs: 0 };
  writerCheck: WriterCheck = { works: true };
  isShared = false;
  inode: string | undefined;
  private readonly settings: WatchSettings;
  private readonly memory: MountMemory;
  private readonly ownLane = createLane();
  private lane = this.ownLane;
  private identity: string | undefined;
  private realRoot = '';
  /** Its own mount, and those within it. */
  private mounts: Mount[] = [];

  constructor(settings: WatchSettings, memory: MountMemory) {
    this.settings = settings;
    this.memory = memory;
    this.chooseLane(mountOf(settings.location.path, readMounts()));
  }

  async check(): Promise<boolean> {
    try {
      const stats = await this.lane(() => fs.promises.stat(this.full(''), { bigint: true }));
      if (!stats.isDirectory()) throw new Fault('unavailable', 'it is not a folder');
      // Where there is no birth time, Node gives the change time in its place.
      const born = stats.birthtimeNs === stats.ctimeNs ? this.identity?.split(':')[2] : undefined;
      const identity = `${stats.dev}:${stats.ino}:${born ?? stats.birthtimeNs}`;
      if (identity === this.identity) return false;
      await this.learnFileSystem();
      this.identity = identity;
      this.inode = [stats.dev, stats.ino, ...this.mounts.slice(1).map(({ source }) => source)].join(':');
      return true;
    } catch (error) {
      this.identity = undefined;
      throw this.fault(error, '');
    }
  }

  async list(folder: string): Promise<string[]> {
    try {
      const names = await this.lane(async () => {
        // Or an NFS client would trust its last listing for up to a minute.
        if (this.isShared) await linuxCalls()?.refreshFolder(nameToBytes(below(this.settings.location.path, folder)));
        return fs.promises.readdir(this.full(folder), 'latin1');
      });
      await breathe();
      return names.map(nameFromLatin1);
    } catch (error) {
      throw this.fault(error, folder);
    }
  }

  async *listInParts(folder: string): AsyncIterable<string[]> {
    if (this.clock.isOurs && (yield* streamNames(this.full(folder)))) return;
    yield await this.list(folder);
  }

  async prints(paths: string[]): Promise<(number | undefined)[]> {
    if (!this.clock.isOurs) return (await this.look(paths)).map((look) => (isSight(look) ? look.print : undefined));
    return paths.map((path) => {
      try {
        const stats = fs.lstatSync(this.full(path), QUICK);
        return stats && quickPrint(stats);
      } catch {
        return undefined;
      }
    });
  }

  async look(paths: string[]): Promise<Look[]> {
    if (this.clock.isOurs) return paths.map((path) => this.lookNow(path));
    const looks: Look[] = [];
    for (const path of paths) {
      const stats = this.lane(() => fs.promises.lstat(this.full(path), { bigint: true }));
      looks.push(await stats.then(sightOf, (error) => this.failedLook(error, path)));
    }
    return looks;
  }

  async inspect(paths: string[]): Promise<Look[]> {
    if (this.clock.isOurs) return paths.map((path) => this.inspectNow(path));
    const looks = await this.look(paths);
    for (const [index, path] of paths.entries()) {
      const look = looks[index];
      if (!isSight(look) || look.type !== 'file') continue;
      looks[index] = await this.lane(() => this.inspectSlowly(path)).catch((error) =>
        this.failedOpen(error, path, look),
      );
    }
    return looks;
  }

  isExcluded(path: string): boolean {
    const { excluded } = this.settings;
    if (excluded.length === 0) return false;
    const whole = hostPaths.comparable(below(hostPaths.withSlashes(this.realRoot), path));
    return excluded.some((folder) => hostPaths.comparable(folder) === whole);
  }

  refresh(): void {}

  private full(path: string): string | Buffer {
    return systemPath(below(this.settings.location.path, path));
  }

  private lookNow(path: string): Look {
    try {
      const stats = fs.lstatSync(this.full(path), EXACT);
      return stats && sightOf(stats);
    } catch (error) {
      return this.failedLook(error, path);
    }
  }

  private inspectNow(path: string): Look {
    let fd: number | undefined;
    try {
      fd = fs.openSync(this.full(path), JUST_TO_LOOK);
      const answer = system.askForWriter(below(this.settings.location.path, path), fd, undefined);
      const sight = sightOf(fs.fstatSync(fd, { bigint: true }));
      // Small files are read one after another, and each that is not in the cache would wait for the disk alone.
      if (answer !== 'open' && sight.size <= SMALL_FILE) linuxCalls()?.readAhead(fd, SMALL_FILE);
      return this.inspected(sight, answer, undefined);
    } catch (error) {
      return this.failedOpen(error, path, this.lookNow(path));
    } finally {
      if (fd !== undefined) fs.closeSync(fd);
    }
  }

  /** Opening also makes an NFS client ask the server for the size, where `lstat` trusts its cache. */
  private async inspectSlowly(path: string): Promise<Look> {
    const mount = mountOf(below(this.realRoot, path), this.mounts);
    const file = await fs.promises.open(this.full(path), JUST_TO_LOOK);
    let answer = system.askForWriter(below(this.settings.location.path, path), file.fd, mount);
    const sight = sightOf(await file.stat({ bigint: true }).finally(() => file.close()));
    if (mount === undefined || !isShare(mount)) return this.inspected(sight, answer, mount);
    if (answer === 'closed') leasesOf(mount).sawGranted();
    const folder = below(this.settings.location.path, splitPath(path)[0]);
    if (answer === 'refused' && (await leasesOf(mount).areGranted(folder))) answer = 'open';
    // A server may begin to grant leases at any time.
    if (answer === 'closed' || answer === 'open') this.writerCheck = expectedWriterCheck(mount);
    return this.inspected(sight, answer, mount);
  }

  private inspected(sight: Sight, answer: LeaseAnswer, mount: Mount | undefined): Sight {
    const isBlind = answer !== 'open' && answer !== 'closed' && sight.type === 'file';
    if (isBlind && this.writerCheck.works) this.writerCheck = { works: false, reason: blindness(answer, mount) };
    sight.hasWriter = answer === 'open';
    // Other network mounts grant a lease whatever other hosts do.
    if (mount && holdsWritesBack(mount) && (isBlind || !isShare(mount))) sight.mayBeHeldBack = true;
    return sight;
  }

  private failedOpen(error: unknown, path: string, look: Look): Look {
    if (!isSight(look) || look.type !== 'file') return look;
    // Samba and the NFS server hold a write lease for a client that has the file open, and Windows keeps readers out.
    if (errorCode(error) === system.heldCode) return { ...look, hasWriter: true };
    return this.failedLook(error, path);
  }

  private failedLook(error: unknown, path: string): Error | undefined {
    const code = errorCode(error);
    return code === 'ENOENT' || code === 'ENOTDIR' ? undefined : this.fault(error, path);
  }

  private fault(error: unknown, path: string): Error {
    const action = `read ${below(this.settings.location.path, path)}`;
    if (isFault(error)) return new Fault(error.kind, `Cannot ${action}: ${error.message}`);
    return systemFault(error, action) as Error;
  }

  private chooseLane(mount: Mount | undefined): void {
    if (mount === undefined || isLocal(mount)) {
      this.lane = this.ownLane;
      return;
    }
    this.lane = networkLanes.get(mount.point) ?? createLane();
    networkLanes.set(mount.point, this.lane);
  }

  private async learnFileSystem(): Promise<void> {
    this.realRoot = nameFromLatin1(await this.lane(() => fs.promises.realpath(this.full(''), 'latin1')));
    const mounts = readMounts();
    const own = mountOf(this.realRoot, mounts);
    if (own) await this.refuseBareMountPoint(own);
    const inner = this.settings.recursive ? mounts.filter(({ point }) => isWithin(point, this.realRoot)) : [];
    const foreign = foreignMountOf(this.realRoot, this.settings.recursive, mounts);
    this.mounts = own ? [own, ...inner] : [];
    this.isShared = this.mounts.some(holdsWritesBack);
    this.chooseLane(foreign);
    this.clock = {
      isOurs: own !== undefined && !foreign,
      grainMs: Math.max(grainOf(own), ...inner.map((mount) => grainOf(mount))),
    };
    this.writerCheck = expectedWriterCheck(foreign);
  }

  /** An unmounted share leaves an empty folder behind, which would look like a quiet day. */
  private async refuseBareMountPoint(mount: Mount): Promise<void> {
    const before = await this.memory.recall();
    if (before === mount.point) return;
    if (before !== undefined && isWithin(this.realRoot, before) && isWithin(before, mount.point)) {
      const names = await this.lane(() => fs.promises.readdir(this.full(''), 'latin1'));
      if (names.length === 0) throw new Fault('unavailable', `nothing is mounted at ${before} any more`);
    }
    this.memory.remember(mount.point);
  }
}
