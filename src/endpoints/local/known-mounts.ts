import { closeSync, mkdirSync, openSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { errorCode, Fault, systemFault } from '../../base/fault.ts';
import { type Mount, missingMount, mountOf, readMounts } from '../../base/mounts.ts';
import { systemPath } from '../../base/names.ts';
import { syncFolder } from './sync-group.ts';

const NO_STATE_FOLDER = ['ENOENT', 'ENOTDIR', 'EACCES', 'EPERM', 'EROFS', 'ENAMETOOLONG'];

/** What a file thread is told when it starts. */
export interface Host {
  state: string;
  mountedAtStart: string[];
}

/**
 * An unmounted disk leaves a folder behind, and what is written there is hidden when the disk is back. So each mount
 * point that has been used leaves an empty file in the state folder, which an operator can delete.
 */
export class KnownMounts {
  readonly #folder: string;
  readonly #points: Set<string>;
  readonly #noted = new Set<string>();
  readonly #synced = new Set<string>();
  #table: Mount[] | undefined;

  constructor({ state, mountedAtStart }: Host) {
    this.#folder = join(state, 'mounts');
    this.#points = new Set(mountedAtStart);
  }

  /** The next question reads the kernel's table and the notes again. */
  forgetTable(): void {
    this.#table = undefined;
  }

  /** `away`: the path lies under a mount point that is bare now. */
  locate(realPath: string): { mount: Mount | undefined; away?: Fault } {
    this.#table ??= this.#read();
    if (missingMount(realPath, this.#points, this.#table) !== undefined) {
      // Looking at the path may have made an automounter bring it back.
      this.#table = this.#read();
      const point = missingMount(realPath, this.#points, this.#table);
      if (point !== undefined) return { mount: mountOf(realPath, this.#table), away: this.#away(realPath, point) };
    }
    return { mount: mountOf(realPath, this.#table) };
  }

  remember({ point }: Mount): void {
    // A note that is there may be that of a program that crashed before it was synced.
    if (point === '/' || (this.#noted.has(point) && this.#synced.has(point))) return;
    this.#points.add(point);
    try {
      // Not recursive: a state folder that is away must not be made again.
      mkdirUnlessThere(this.#folder);
      closeSync(openSync(systemPath(this.#noteOf(point)), 'w', 0o600));
      syncFolder(this.#folder);
      syncFolder(join(this.#folder, '..'));
      this.#synced.add(point);
    } catch (error) {
      // A program that has no state folder to write in knows it only while it runs.
      if (!NO_STATE_FOLDER.includes(errorCode(error) ?? '')) throw systemFault(error, `write ${this.#noteOf(point)}`);
    }
  }

  #read(): Mount[] {
    this.#noted.clear();
    try {
      for (const name of readdirSync(this.#folder)) this.#noted.add(name.replace(/%2[5F]/g, decodeURIComponent));
    } catch (error) {
      if (!['ENOENT', 'ENOTDIR', 'EACCES'].includes(errorCode(error) ?? '')) throw error;
    }
    for (const point of this.#noted) this.#points.add(point);
    return readMounts();
  }

  #noteOf(point: string): string {
    return join(this.#folder, point.replace(/[%/]/g, encodeURIComponent));
  }

  #away(path: string, point: string): Fault {
    const way = this.#noted.has(point) ? `delete ${this.#noteOf(point)} and restart dropgate` : 'restart dropgate';
    const fault = new Fault(
      'unavailable',
      `Cannot use ${path}: nothing is mounted at ${point} any more. If that is meant, ${way}`,
    );
    fault.bareMountPoint = point;
    return fault;
  }
}

function mkdirUnlessThere(folder: string): void {
  try {
    mkdirSync(folder, 0o700);
  } catch (error) {
    if (errorCode(error) !== 'EEXIST') throw error;
  }
}
