import { homedir } from 'node:os';
import { posix, win32 } from 'node:path';

/** All that differs between operating systems in how a written path is read. */
export interface PathSystem {
  name: 'Unix' | 'Windows';
  /** Matches one separator of folders. */
  separator: RegExp;
  isAbsolute(path: string): boolean;
  /** With "/" between its folders, as patterns and partners have it. */
  withSlashes(path: string): string;
  /** The form in which two spellings of one path are equal. */
  comparable(path: string): string;
  home(): string;
}

export const unixPaths: PathSystem = {
  name: 'Unix',
  separator: /\//,
  isAbsolute: posix.isAbsolute,
  withSlashes: (path) => path,
  comparable: (path) => path,
  home: homedir,
};

export const windowsPaths: PathSystem = {
  name: 'Windows',
  separator: /[\\/]/,
  isAbsolute: win32.isAbsolute,
  withSlashes: (path) => path.replaceAll('\\', '/'),
  comparable: (path) => path.replaceAll('\\', '/').toLowerCase(),
  home: homedir,
};

export const hostPaths: PathSystem = process.platform === 'win32' ? windowsPaths : unixPaths;

export function startsWithDrive(path: string): boolean {
  return /^[a-z]:[\\/]/i.test(path);
}

/** A drive, a share or a folder that ends in a backslash, on a system that has none of them. */
export function isForeignPath(path: string, system = hostPaths): boolean {
  return system.name !== 'Windows' && (startsWithDrive(path) || /^\\\\|\\$/.test(path));
}

export function endsInSeparator(path: string, system = hostPaths): boolean {
  return system.separator.test(path.slice(-1));
}
