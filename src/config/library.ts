import { basename, dirname, join, resolve } from 'node:path';
import { Fault } from '../base/fault.ts';
import { printable } from '../base/names.ts';
import { didYouMean } from '../base/suggest.ts';
import { readTextFile } from '../base/text.ts';
import type { Settings } from '../model/settings.ts';
import { findName } from './names.ts';
import { listFiles, PROCESS_FILE, statIfThere } from './sources.ts';

// The library is the *.cdp files directly in its folders. Subfolders do not count: one of them may be a watch,
// where anyone can drop a Process.

type Library = Pick<Settings, 'processes'>;

/** The paths of the library's files by their names. Of two with one name, the earlier folder's counts. */
export function listLibrary({ processes }: Library): Map<string, string> {
  const paths = processes
    .filter((folder) => statIfThere(folder)?.isDirectory())
    .flatMap((folder) => listFiles(folder, PROCESS_FILE, new Map()));
  const library = new Map<string, string>();
  for (const path of paths) if (!library.has(basename(path))) library.set(basename(path), path);
  return library;
}

export function isLibraryName(file: string): boolean {
  return PROCESS_FILE.test(file) && /^[^.#~/\\\u0000-\u001f][^/\\\u0000-\u001f]{0,200}$/.test(file);
}

export function findLibraryProcess({ processes }: Library, file: string): string | undefined {
  const name = basename(file);
  if (!isLibraryName(name)) return findMember({ processes }, file);
  return processes
    .filter((folder) => dirname(resolve(folder, file)) === folder)
    .map((folder) => join(folder, name))
    .find((path) => statIfThere(path)?.isFile());
}

/** z/OS names a Process as a member of a library, in capitals: `PAY` and `PROD.PROCESS(PAY)` are pay.cdp. */
function findMember(library: Library, written: string): string | undefined {
  const [, bare, member = bare] = /^(?:([\w$#@-]+)|[\w$#@.-]+\(([\w$#@-]+)\))$/.exec(written) ?? [];
  if (member === undefined) return undefined;
  const files = listLibrary(library);
  return files.get(findName(`${member}.cdp`, [...files.keys()]) ?? '');
}

/** Throws the Fault 'missing' for anything that is not in the library. */
export function readLibraryProcess(settings: Library, file: string): { file: string; text: string } {
  const path = findLibraryProcess(settings, file);
  if (path !== undefined) return { file: basename(path), text: readTextFile(path) };
  const hint = didYouMean(file, [...listLibrary(settings).keys()]);
  throw new Fault('missing', `The library has no Process "${printable(file.slice(0, 200))}".${hint}`);
}
