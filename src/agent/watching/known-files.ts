import { below, splitPath } from '../folders/folder.ts';
import { type Key, keyBelow, PrintTable } from './print-table.ts';

interface KnownFolder {
  /** Its files' keys derive from this, so those of a folder that was forgotten are never found again. */
  key: Key;
  subfolders: Set<string>;
  isSeen: boolean;
}

export interface KnownFile {
  /** Of the version that needs nothing more. */
  print: number;
  /** If not, no rule could use it or the core refused it. New rules may change that. */
  isClaimed: boolean;
  /** From 0 to 1, by chance, and the same from scan to scan. */
  place: number;
}

const CLAIMED = 1;
const UNMATCHED = 2;
/** Since the present scan began. */
const SEEN = 4;

const randomWord = (): number => Math.floor(Math.random() * 2 ** 32);

/** The folders of a watch, and the files in them that are dealt with. Only a cache: forgetting costs a question. */
export class KnownFiles {
  private readonly folders = new Map<string, KnownFolder>();
  private files = new PrintTable();
  private readonly onFolderGone: (folder: string) => void;

  constructor(onFolderGone: (folder: string) => void) {
    this.onFolderGone = onFolderGone;
  }

  /** The files of a folder that has gone count until a scan ends. */
  get size(): number {
    return this.files.size;
  }

  scanBegins(): void {
    this.files.rewrite((flags) => flags & ~SEEN);
    for (const folder of this.folders.values()) folder.isSeen = false;
  }

  /** A listing has this name. */
  listed(folder: string, name: string): KnownFile | undefined {
    const key = keyBelow(this.enter(folder).key, name);
    const file = this.files.get(key);
    if (!file) return undefined;
    this.files.set(key, file.print, file.flags | SEEN);
    return { print: file.print, isClaimed: (file.flags & CLAIMED) !== 0, place: key.high / 2 ** 32 };
  }

  /** Forgets all that the scan has not come across. */
  scanEnded(): void {
    this.files.rewrite((flags) => (flags & SEEN ? flags : 0));
    for (const [path, { isSeen }] of this.folders) if (!isSeen) this.forget(path);
  }

  enter(path: string): KnownFolder {
    let folder = this.folders.get(path);
    if (folder?.isSeen) return folder;
    folder ??= { key: { high: randomWord(), low: randomWord() }, subfolders: new Set(), isSeen: true };
    folder.isSeen = true;
    this.folders.set(path, folder);
    const [parent, name] = splitPath(path);
    if (path !== '') this.enter(parent).subfolders.add(name);
    return folder;
  }

  printOf(path: string): number | undefined {
    const [parent, name] = splitPath(path);
    const folder = this.folders.get(parent);
    return folder && this.files.get(keyBelow(folder.key, name))?.print;
  }

  remember(path: string, print: number, unmatched = false): void {
    const [parent, name] = splitPath(path);
    this.files.set(keyBelow(this.enter(parent).key, name), print, (unmatched ? UNMATCHED : CLAIMED) | SEEN);
  }

  /** A file, or a folder with all that is below it. */
  forget(path: string): void {
    const [parent, name] = splitPath(path);
    const above = this.folders.get(parent);
    if (path === '') this.files = new PrintTable();
    else if (above) this.files.delete(keyBelow(above.key, name));
    const folder = this.folders.get(path);
    if (!folder) return;
    for (const subfolder of folder.subfolders) this.forget(below(path, subfolder));
    above?.subfolders.delete(name);
    this.folders.delete(path);
    this.onFolderGone(path);
  }

  /** True if there were any. */
  forgetUnmatched(): boolean {
    const { size } = this.files;
    this.files.rewrite((flags) => (flags & UNMATCHED ? 0 : flags));
    return this.files.size < size;
  }
}
