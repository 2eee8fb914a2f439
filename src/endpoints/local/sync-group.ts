import { closeSync, constants, fsyncSync, openSync } from 'node:fs';
import { release } from 'node:os';
import { errorCode } from '../../base/fault.ts';
import { linuxCalls } from '../../base/linux.ts';
import { systemPath } from '../../base/names.ts';
import { system } from '../../base/system.ts';

// ext4, XFS, Btrfs and tmpfs: there, one syncfs makes a whole group durable and reports its write errors.
const SYNCS_AS_A_WHOLE = new Set([0xef53, 0x58465342, 0x9123683e, 0x01021994]);
const [major = 0, minor = 0] = release().split('.').map(Number);
const syncfsReportsErrors = system.name === 'Linux' && (major > 5 || (major === 5 && minor >= 8));
// syncfs also waits for what other programs have written, so a few files are quicker one by one.
const FEWEST_FOR_SYNCFS = 12;
const MOST_OPEN_FILES = 64;
const O_TMPFILE = 0o20000000 | constants.O_DIRECTORY;
/** Some file systems cannot sync a folder, or a file that is open for reading, and need not. */
const CANNOT_SYNC = ['EINVAL', 'ENOTSUP', 'ENOSYS', 'EPERM', 'EROFS', 'EBADF', 'EISDIR'];

/** Makes the files and folders that one batch has written durable together. */
export class SyncGroup {
  readonly #changedFolders = new Set<string>();
  /** A descriptor for `syncfs`, by device and by folder. */
  readonly #devices = new Map<number, number>();
  readonly #wholes = new Map<string, number>();
  readonly #files: { fd: number; sync(fd: number): void }[] = [];
  readonly #large: boolean;
  #failure: unknown;

  constructor(files: number) {
    this.#large = files >= FEWEST_FOR_SYNCFS && syncfsReportsErrors && linuxCalls() !== undefined;
  }

  /** Call before writing there: syncfs reports only the errors since its descriptor was opened. */
  enter(folder: string, type: number, device: number): void {
    if (!this.#large || !SYNCS_AS_A_WHOLE.has(type)) return;
    const fd = this.#devices.get(device) ?? openFolder(folder);
    if (fd === undefined) return;
    this.#devices.set(device, fd);
    this.#wholes.set(folder, fd);
  }

  syncsAsAWhole(folder: string): boolean {
    return this.#wholes.has(folder);
  }

  changed(folder: string): void {
    this.#changedFolders.add(folder);
  }

  /** Takes over the descriptor of a file in `folder` that has been written. */
  written(fd: number, folder: string): void {
    this.#add(fd, folder, fsyncSync);
  }

  /** Takes over the descriptor of a source, which its writer may never have synced. */
  read(fd: number, folder: string): void {
    this.#add(fd, folder, syncIfPossible);
  }

  /** Gives the first error since the last call. */
  flush(): unknown {
    this.#syncFiles();
    const folders = [...this.#changedFolders];
    for (const fd of new Set(folders.map((folder) => this.#wholes.get(folder)))) {
      if (fd !== undefined) this.#attempt(() => syncFileSystem(fd));
    }
    for (const folder of folders) if (!this.#wholes.has(folder)) this.#attempt(() => syncFolder(folder));
    this.#changedFolders.clear();
    const failure = this.#failure;
    this.#failure = undefined;
    return failure;
  }

  close(): void {
    for (const fd of this.#devices.values()) this.#attempt(() => closeSync(fd));
  }

  #add(fd: number, folder: string, sync: (fd: number) => void): void {
    this.#changedFolders.add(folder);
    if (this.#wholes.has(folder)) {
      closeSync(fd);
      return;
    }
    linuxCalls()?.startWriteback(fd, 0, 0);
    if (this.#files.push({ fd, sync }) >= MOST_OPEN_FILES) this.#syncFiles();
  }

  #syncFiles(): void {
    for (const { fd, sync } of this.#files.splice(0)) {
      this.#attempt(() => sync(fd));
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

function syncFileSystem(fd: number): void {
  const errno = linuxCalls()?.syncfs(fd);
  if (errno === undefined) syncIfPossible(fd);
  else if (errno !== 0) throw Object.assign(new Error('syncfs failed'), { code: 'EIO' });
}

export function cannotSync(error: unknown): boolean {
  return CANNOT_SYNC.includes(errorCode(error) ?? '');
}

function syncIfPossible(fd: number): void {
  try {
    fsyncSync(fd);
  } catch (error) {
    if (!cannotSync(error)) throw error;
  }
}

// A drop folder may be writable but not readable, a consumer may have removed it, or on Windows may hold it.
function openFolder(path: string, flags = system.folderFlags): number | undefined {
  try {
    return openSync(systemPath(path), flags, 0o600);
  } catch (error) {
    if (['EACCES', 'EPERM', 'EISDIR', 'EBUSY', 'ENOENT', 'ENOTSUP', 'EROFS'].includes(errorCode(error) ?? ''))
      return undefined;
    throw error;
  }
}

/** A folder that cannot be read is synced with its whole file system, through a file in it that has no name. */
export function syncFolder(path: string): void {
  const own = openFolder(path);
  const fd = own ?? (system.name === 'Linux' ? openFolder(path, O_TMPFILE | constants.O_WRONLY) : undefined);
  if (fd === undefined) return;
  try {
    if (own === undefined) syncFileSystem(fd);
    else syncIfPossible(fd);
  } finally {
    closeSync(fd);
  }
}
