import { lstat, realpath } from 'node:fs/promises';
import { basename, dirname, isAbsolute, join, resolve, sep } from 'node:path';
import { errorCode, Fault, systemFault } from '../../base/fault.ts';
import { nameFromBytes, systemPath } from '../../base/names.ts';
import type { OwnFiles } from '../../core/partners/own-files.ts';
import { formatLocation, type Location } from '../../model/work.ts';

/** The folders of an agent's token, less dropgate's own files, as they are on disk now. Make one for each request: it remembers links. */
export interface Folders {
  own: OwnFiles;
  /** With `followLast: false`, a link counts as the link itself. */
  hold(location: Location, followLast?: boolean): Promise<boolean>;
  /** Throws the Fault 'refused' unless they hold it. */
  require(location: Location, what: string, followLast?: boolean): Promise<void>;
}

const NOTHING_THERE = ['ENOENT', 'ENOTDIR', 'ENAMETOOLONG'];

export const climbs = (path: string): boolean => path.split(/[/\\]/).includes('..');

function isWithin(path: string, folder: string, separator: string): boolean {
  return path === folder || path.startsWith(folder.endsWith(separator) ? folder : folder + separator);
}

export function openFolders(folders: string[], own: OwnFiles): Folders {
  const elsewhere = folders.filter((folder) => !isAbsolute(folder));
  const known = new Map<string, Promise<string | undefined>>();

  /** Where a path leads, also if its end does not exist yet. Undefined behind a link that leads nowhere. */
  function real(path: string, followLast = true): Promise<string | undefined> {
    if (!followLast) return inRealParent(path);
    const found = known.get(path) ?? follow(path);
    known.set(path, found);
    return found;
  }

  async function inRealParent(path: string): Promise<string | undefined> {
    if (dirname(path) === path) return path;
    const parent = await real(dirname(path));
    return parent && join(parent, basename(path));
  }

  async function follow(path: string): Promise<string | undefined> {
    const place = await inRealParent(path);
    if (place === undefined) return undefined;
    try {
      if (!(await lstat(systemPath(place))).isSymbolicLink()) return place;
    } catch (error) {
      if (NOTHING_THERE.includes(errorCode(error) ?? '')) return place;
      throw systemFault(error, `look at ${place}`);
    }
    return realpath(systemPath(place), 'buffer').then(nameFromBytes, () => undefined);
  }

  const isLocal = ({ partner, path }: Location): boolean => partner === undefined && isAbsolute(path);
  const isOwn = async (location: Location, followLast = true): Promise<boolean> =>
    isLocal(location) && own.include(resolve(location.path), followLast);

  async function cover(location: Location, followLast = true): Promise<boolean> {
    const { partner, path } = location;
    if (climbs(path) || path.includes('\0')) return false;
    if (!isLocal(location)) {
      // Links on another machine cannot be seen from here. Without a partner, only a bucket's URL is not local.
      const named = partner === undefined ? path.startsWith('s3://') : !/[:/]/.test(partner);
      return named && elsewhere.some((folder) => isWithin(formatLocation(location), folder, '/'));
    }
    const place = await real(resolve(path), followLast);
    if (place === undefined) return false;
    for (const folder of folders.filter(isAbsolute)) {
      const root = await real(resolve(folder)).catch(() => undefined);
      if (root !== undefined && isWithin(place, root, sep)) return true;
    }
    return false;
  }

  async function require(location: Location, what: string, followLast?: boolean): Promise<void> {
    const named = `${what} ${formatLocation(location)}`;
    if (!(await cover(location, followLast))) {
      throw new Fault('refused', `${named} is outside the token's folders (${folders.join(', ') || 'it has none'})`);
    }
    if (await isOwn(location, followLast)) throw new Fault('refused', `${named} belongs to the core's dropgate itself`);
  }

  return {
    own,
    hold: async (location, followLast) => (await cover(location, followLast)) && !(await isOwn(location, followLast)),
    require,
  };
}
