import { below, splitPath } from '../folders/folder.ts';
import { breathe } from '../time.ts';

interface KnownFolder {
  /** By name: the print of the version that needs nothing more. */
  files: Map<string, number>;
  subfolders: Set<string>;
  /** Files that hold no claim: no rule could use them, or the core refused them. New rules may change that. */
  unmatched?: Set<string>;
}

async function eachGently(names: string[], visit: (name: string) => unknown): Promise<void> {
  for (let at = 0; at < names.length; at++) {
    if (at % 4096 === 4095) await breathe();
    visit(names[at] as string);
  }
}

/** The folders of a watch, and the files in them that are dealt with. Only a cache: forgetting costs a question. */
export class KnownFiles {
  private readonly folders = new Map<string, KnownFolder>();
  private readonly onFolderGone: (folder: string) => void;

  constructor(onFolderGone: (folder: string) => void) {
    this.onFolderGone = onFolderGone;
  }

  /** Takes a folder's present names, forgets all others, and gives the prints of its known files. */
  async listed(path: string, names: string[]): Promise<ReadonlyMap<string, number>> {
    const { files, subfolders } = this.enter(path);
    if (files.size + subfolders.size === 0) return files;
    let found = 0;
    await eachGently(names, (name) => {
      if (files.has(name) || subfolders.has(name)) found++;
    });
    if (found < files.size + subfolders.size) {
      const present = new Set<string>();
      await eachGently(names, (name) => present.add(name));
      await eachGently([...files.keys(), ...subfolders], (name) => present.has(name) || this.forget(below(path, name)));
    }
    return files;
  }

  get size(): number {
    let size = 0;
    for (const { files } of this.folders.values()) size += files.size;
    return size;
  }

  enter(path: string): KnownFolder {
    let folder = this.folders.get(path);
    if (folder) return folder;
    folder = { files: new Map(), subfolders: new Set() };
    this.folders.set(path, folder);
    const [parent, name] = splitPath(path);
    if (path !== '') this.enter(parent).subfolders.add(name);
    return folder;
  }

  printOf(path: string): number | undefined {
    const [parent, name] = splitPath(path);
    return this.folders.get(parent)?.files.get(name);
  }

  remember(path: string, print: number, unmatched = false): void {
    const [parent, name] = splitPath(path);
    const folder = this.enter(parent);
    folder.files.set(name, print);
    if (!unmatched) return;
    folder.unmatched ??= new Set();
    folder.unmatched.add(name);
  }

  /** It may be left and taken up again while files come and go. */
  *claimedPaths(): Generator<string> {
    for (const [path, folder] of this.folders) {
      for (const name of folder.files.keys()) if (!folder.unmatched?.has(name)) yield below(path, name);
    }
  }

  /** A file, or a folder with all that is below it. */
  forget(path: string): void {
    const [parent, name] = splitPath(path);
    const above = this.folders.get(parent);
    above?.files.delete(name);
    above?.unmatched?.delete(name);
    const folder = this.folders.get(path);
    if (!folder) return;
    for (const subfolder of folder.subfolders) this.forget(below(path, subfolder));
    above?.subfolders.delete(name);
    this.folders.delete(path);
    this.onFolderGone(path);
  }

  /** True if there were any. */
  forgetUnmatched(): boolean {
    let any = false;
    for (const folder of this.folders.values()) {
      for (const name of folder.unmatched ?? []) any = folder.files.delete(name) || any;
      folder.unmatched = undefined;
    }
    return any;
  }
}
