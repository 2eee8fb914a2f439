import fs from 'node:fs';
import { basename } from 'node:path';
import { errorCode, messageOf } from '../../base/fault.ts';
import { systemPath } from '../../base/names.ts';
import { below, nameFromLatin1 } from '../folders/folder.ts';

/** Past this many, a scan is the cheaper way to learn what came. */
const MOST_HINTS = 30_000;

const REMEDIES: Record<string, string> = {
  ENOSPC: 'the limit on watched folders is reached (ENOSPC); raise fs.inotify.max_user_watches',
  EMFILE: 'the limit on watchers or open files is reached (EMFILE); raise fs.inotify.max_user_instances',
};

export interface HintListener {
  onEvent(): void;
  /** Events were dropped, or the watched folder itself was touched: only a scan can tell what happened. */
  onDoubt(): void;
}

/** The kernel's word on which paths are worth a look. */
export class Hints {
  private readonly root: string;
  private readonly listener: HintListener;
  private readonly watchers = new Map<string, fs.FSWatcher>();
  private readonly failures = new Map<string, string>();
  private readonly identities = new Map<string, string>();
  private paths = new Set<string>();
  private closed = false;

  constructor(root: string, listener: HintListener) {
    this.root = root;
    this.listener = listener;
  }

  /** Why some folder gives no events. */
  get problem(): string | undefined {
    return this.failures.values().next().value;
  }

  /** Watches afresh, since a folder of the same name may be another folder. The old watcher covers the gap. */
  watch(folder: string): void {
    if (this.closed) return;
    const old = this.watchers.get(folder);
    this.watchers.delete(folder);
    this.failures.delete(folder);
    try {
      const path = systemPath(below(this.root, folder));
      const watcher = fs.watch(path, { encoding: 'latin1' }, (_, name) => this.note(folder, name));
      watcher.on('error', (error) => {
        this.fail(folder, error);
        this.listener.onDoubt();
      });
      this.watchers.set(folder, watcher);
    } catch (error) {
      this.fail(folder, error);
    }
    old?.close();
  }

  /** For a mount that may hang, and with it the call that adds a watcher: that is made only for a new folder. */
  watchIfNew(folder: string, identity: string): void {
    if (!this.watchers.has(folder) || this.identities.get(folder) !== identity) this.watch(folder);
    this.identities.set(folder, identity);
  }

  unwatch(folder: string): void {
    this.identities.delete(folder);
    this.watchers.get(folder)?.close();
    this.watchers.delete(folder);
    this.failures.delete(folder);
  }

  add(path: string): void {
    this.paths.add(path);
  }

  take(): string[] {
    if (this.paths.size === 0) return [];
    const paths = [...this.paths];
    this.paths = new Set();
    return paths;
  }

  close(): void {
    this.closed = true;
    for (const folder of this.watchers.keys()) this.unwatch(folder);
  }

  private note(folder: string, rawName: string | null): void {
    const name = rawName === null ? undefined : nameFromLatin1(rawName);
    const full = this.paths.size >= MOST_HINTS;
    if (name !== undefined && !full) this.paths.add(below(folder, name));
    // An event on the folder itself comes under the folder's own name.
    if (name === undefined || full || (folder === '' && name === basename(this.root))) this.listener.onDoubt();
    this.listener.onEvent();
  }

  private fail(folder: string, error: unknown): void {
    const code = errorCode(error) ?? '';
    // The listing that follows meets these too, and reports them.
    if (code === 'ENOENT' || code === 'ENOTDIR' || code === 'EACCES') return;
    this.failures.set(folder, REMEDIES[code] ?? messageOf(error));
  }
}
