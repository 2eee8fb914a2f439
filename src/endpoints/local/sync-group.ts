import { closeSync, fdatasyncSync, fstatSync, fsyncSync, openSync, statfsSync } from 'node:fs';
import { release } from 'node:os';
import { errorCode } from '../../base/fault.ts';
import { linuxCalls } from '../../base/linux.ts';
import { systemPath } from '../../base/names.ts';

// ext4, XFS, Btrfs and tmpfs: there, one syncfs makes a whole group durable and reports its write errors.
const SYNCS_AS_A_WHOLE = new Set([0xef53, 0x58465342, 0x9123683e, 0x01021994]);
const [major = 0, minor = 0] = release().split('.').map(Number);
const syncfsReportsErrors = process.platform === 'linux' && (major > 5 || (major === 5 && minor >= 8));
// syncfs also waits for what other programs have written, so a few files are quicker one by one.
const FEWEST_FOR_SYNCFS = 12;
const MOST_OPEN_FILES = 64;

interface Folder {
  type: number;
  /** The file system's entry in `wholes`. */
  device?: number;
}

/** Makes the files and folders that one batch has written durable together. */
export class SyncGroup {
  readonly changedFolders = new Set<string>();
  readonly #folders = new Map<string, Folder>();
  readonly #wholes = new Map<number, number>();
  readonly #files: number[] = [];
  readonly #large: boolean;
  #failure: unknown;

  constructor(writes: number) {
    this.#large = writes >= FEWEST_FOR_SYNCFS && syncfsReportsErrors && linuxCalls() !== undefined;
  }

  /** Call before writing there: syncfs reports only the errors since its descriptor was opened. */
  enter(path: string): Folder {
    let folder = this.#folders.get(path);
    if (folder === undefined) {
      folder = { type: statfsSync(systemPath(path)).type };
      const fd = this.#large && SYNCS_AS_A_WHOLE.has(folder.type) ? openFolder(path) : undefined;
      if (fd !== undefined) {
        folder.device = fstatSync(fd).dev;
        if (this.#wholes.has(folder.device)) closeSync(fd);
        else this.#wholes.set(folder.device, fd);
      }
      this.#folders.set(path, folder);
    }
    return folder;
  }

  /** Takes over the descriptor of a new file in `folder`. */
  written(fd: number, folder: string): void {
    this.changedFolders.add(folder);
    if (this.#folders.get(folder)?.device !== undefined) {
      closeSync(fd);
      return;
    }
    linuxCalls()?.startWriteback(fd, 0, 0);
    if (this.#files.push(fd) >= MOST_OPEN_FILES) this.#syncFiles();
  }

  /** Gives the first error. Then nothing of the batch may be taken as durable. */
  finish(): unknown {
    this.#syncFiles();
    for (const fd of this.#wholes.values()) {
      if (linuxCalls()?.syncfs(fd) !== 0) this.#failure ??= Object.assign(new Error('syncfs failed'), { code: 'EIO' });
      closeSync(fd);
    }
    for (const path of this.changedFolders) {
      if (this.#folders.get(path)?.device === undefined) this.#attempt(() => syncFolder(path));
    }
    return this.#failure;
  }

  #syncFiles(): void {
    for (const fd of this.#files.splice(0)) {
      this.#attempt(() => fdatasyncSync(fd));
      this.#attempt(() => closeSync(fd));
    }
  }

  #attempt(call: () => void): void {
    try {
      call();
    } catch (error) {
      this.#failure ??= error;
    }
  }
}

// A drop folder may be writable but not readable, a consumer may have removed it, and Windows opens no folders.
function openFolder(path: string): number | undefined {
  try {
    return openSync(systemPath(path), 'r');
  } catch (error) {
    if (['EACCES', 'EPERM', 'EISDIR', 'ENOENT'].includes(errorCode(error) ?? '')) return undefined;
    throw error;
  }
}

function syncFolder(path: string): void {
  const fd = openFolder(path);
  if (fd === undefined) return;
  try {
    fsyncSync(fd);
  } catch (error) {
    // Some file systems cannot sync a folder, and need not.
    if (!['EINVAL', 'ENOTSUP', 'EPERM'].includes(errorCode(error) ?? '')) throw error;
  } finally {
    closeSync(fd);
  }
}
