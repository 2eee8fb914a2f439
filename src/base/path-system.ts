import { isUtf8 } from 'node:buffer';
import { homedir } from 'node:os';
import { posix, win32 } from 'node:path';
import { nameToBytes, printable } from './names.ts';

/** All that differs between operating systems in how a written path is read. */
export interface PathSystem {
  name: 'Unix' | 'Windows';
  /** Matches one separator of folders. */
  separator: RegExp;
  isAbsolute(path: string): boolean;
  /** With "/" between its folders, as patterns and partners have it. */
  withSlashes(path: string): string;
  /** With the separator that its programs expect. */
  native(path: string): string;
  ignoresCase: boolean;
  /** Why no file or folder can have this name. It completes "the name ...". */
  flawOfName(name: string): string | undefined;
  /** The form in which two spellings of one path are equal. */
  comparable(path: string): string;
  home(): string;
}

export const unixPaths: PathSystem = {
  name: 'Unix',
  separator: /\//,
  isAbsolute: posix.isAbsolute,
  withSlashes: (path) => path,
  native: (path) => path,
  ignoresCase: false,
  flawOfName: () => undefined,
  comparable: (path) => path,
  home: homedir,
};

const DEVICE = /^(?:con|prn|aux|nul|conin\$|conout\$|(?:com|lpt)[1-9\u00b9\u00b2\u00b3]) *(?:\.|$)/i;

export const windowsPaths: PathSystem = {
  name: 'Windows',
  separator: /[\\/]/,
  isAbsolute: win32.isAbsolute,
  withSlashes: (path) => path.replaceAll('\\', '/'),
  native: (path) => path.replaceAll('/', '\\'),
  ignoresCase: true,
  flawOfName(name) {
    const char = /[\u0000-\u001f<>:"|?*\\]/.exec(name)?.[0];
    if (char !== undefined) return `holds ${char < ' ' ? 'a control character' : `the character ${char}`}`;
    if (/[. ]$/.test(name)) return `ends in a ${name.endsWith('.') ? 'dot' : 'blank'}`;
    if (DEVICE.test(name)) return 'is that of a device';
    if (!isUtf8(nameToBytes(name))) return 'is not Unicode';
    return name.length > 255 ? 'is longer than 255 characters' : undefined;
  },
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

/** Why the system cannot hold a file at this whole path. */
export function flawOfPath(path: string, system = hostPaths): string | undefined {
  if (system === unixPaths) return undefined;
  for (const name of path.slice(win32.parse(path).root.length).split(system.separator)) {
    const flaw = system.flawOfName(name);
    if (flaw) return `the name "${printable(name)}" ${flaw}, which ${system.name} does not allow`;
  }
  return undefined;
}

/** A glob may separate folders as the system does. One with a "/", or whose backslashes all escape, is left alone. */
export function globWithSlashes(glob: string, system = hostPaths): string {
  return !glob.includes('/') && /\\(?![[\]{}!,()|])/.test(glob) ? system.withSlashes(glob) : glob;
}

export function endsInSeparator(path: string, system = hostPaths): boolean {
  return system.separator.test(path.slice(-1));
}
