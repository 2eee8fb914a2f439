import { nameFromBytes } from '../../base/names.ts';
import type { FileVersion } from '../../model/work.ts';

/** What stands under a name at one moment. */
export interface Sight {
  /** 'file', 'folder', or else a phrase for people, such as 'a named pipe'. */
  type: string;
  size: number;
  mtimeMs: number;
  /** The last change of any kind. The mtime, where no more is known. */
  ctimeMs: number;
  /** Changes whenever the stamp does. One number, so that 100,000 files are cheap to remember. */
  print: number;
  version: FileVersion;
  /** Set by `inspect`: a program has it open for writing. */
  hasWriter?: boolean;
  /** Set by `inspect`: nothing can tell, and a writer's host may be holding bytes back. */
  mayBeHeldBack?: boolean;
}

/** Undefined: nothing is there. An error: it cannot be told. */
export type Look = Sight | Error | undefined;

export interface Clock {
  /** The file times come from this host's clock, so they tell how long a file has been still. */
  isOurs: boolean;
  /** Two writes within this time may leave the same file times. */
  grainMs: number;
}

/** Whether open writers can be seen; and why not, or by what means. */
export interface WriterCheck {
  works: boolean;
  reason?: string;
}

/** A watched folder, here or at a partner. Paths are below it; '' is the folder itself. */
export interface Folder {
  clock: Clock;
  writerCheck: WriterCheck;
  /** Other hosts write to it, and may hold their bytes back. */
  isShared?: boolean;
  /** The device and inode of a folder on this host, and the mounts within it, as of the last `check`. */
  inode?: string;
  /** Throws a Fault if the folder is not there. True at first, and when another folder has taken its place. */
  check(): Promise<boolean>;
  list(folder: string): Promise<string[]>;
  /** For a folder that may be too large to hold all its names at once. A name may come twice. */
  listInParts?(folder: string): AsyncIterable<string[]>;
  /** Why the last listing of a folder was not whole. */
  shortfall?(folder: string): string | undefined;
  /** A quicker `look` for files that are known. It may give a print that `look` would not. */
  prints(paths: string[]): Promise<(number | undefined)[]>;
  look(paths: string[]): Promise<Look[]>;
  /** The last look before a claim, with the open-writer check. */
  inspect(paths: string[]): Promise<Look[]>;
  isExcluded(path: string): boolean;
  /** Drops whatever was cached, so that the next look is fresh. */
  refresh(): void;
}

export function isSight(look: Look): look is Sight {
  return look !== undefined && !(look instanceof Error);
}

/** Node gives names as Latin-1 many times faster than as buffers, and no byte is lost. */
export function nameFromLatin1(name: string): string {
  return /[\x80-\xff]/.test(name) ? nameFromBytes(Buffer.from(name, 'latin1')) : name;
}

export function below(folder: string, name: string): string {
  if (folder === '' || name === '') return folder + name;
  return folder.endsWith('/') ? folder + name : `${folder}/${name}`;
}

export function splitPath(path: string): [folder: string, name: string] {
  const slash = path.lastIndexOf('/');
  return [path.slice(0, Math.max(slash, 0)), path.slice(slash + 1)];
}

const numbers = new Float64Array(3);
const words = new Uint32Array(numbers.buffer);

/** A 53-bit hash of three numbers. */
export function printOf(a: number, b: number, c: number): number {
  numbers[0] = a;
  numbers[1] = b;
  numbers[2] = c;
  let low = 0x811c9dc5;
  let high = 0x41c6ce57;
  for (let at = 0; at < words.length; at++) {
    const word = words[at] as number;
    low = Math.imul(low ^ word, 0x9e3779b1);
    low ^= low >>> 15;
    high = Math.imul(high ^ word, 0x85ebca6b);
    high ^= high >>> 13;
  }
  return (high >>> 11) * 2 ** 32 + (low >>> 0);
}
