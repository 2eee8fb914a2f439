import { lstat, realpath } from 'node:fs/promises';
import { basename, dirname, join, sep } from 'node:path';
import { batched } from '../../../base/batch.ts';
import { errorCode, Fault, systemFault } from '../../../base/fault.ts';
import { fold, nameFromBytes, nameToBytes, systemPath, TEMPORARY_PREFIX } from '../../../base/names.ts';
import { hostPaths } from '../../../base/path-system.ts';
import { ownFiles, remembering } from '../../../core/partners/own-files.ts';
import type { SenderSettings, Settings } from '../../../model/settings.ts';
import type { IfExists } from '../../../model/work.ts';

/** A sender's path, as this host knows it. */
export interface Confined {
  /** Below the root, with slashes; empty for the root itself. */
  below: string;
  full: string;
}

/** A `folder` may not be a link itself. What has a `name` that is only given anew is never opened. */
type Use = 'file' | 'folder' | 'name';

export const useFor = (ifExists: IfExists): Use => (ifExists === 'append' ? 'file' : 'name');

/** Throws 'refused' for what is not the sender's. */
export type Confine = (sender: SenderSettings, path: string, use?: Use) => Promise<Confined>;

export function isWithin(path: string, folder: string): boolean {
  return path === folder || path.startsWith(folder.endsWith(sep) ? folder : folder + sep);
}

/** With every link followed, as far as the path exists. */
export async function realPlace(path: string): Promise<string> {
  try {
    return nameFromBytes(await realpath(systemPath(path), 'buffer'));
  } catch {
    return dirname(path) === path ? path : join(await realPlace(dirname(path)), basename(path));
  }
}

/** The root is the sender's "/", so an absolute path starts there too. */
export function partsBelowRoot(path: string): string[] {
  if (path.includes('\0')) throw new Fault('invalid', 'A name cannot hold a NUL character');
  // Escaped bytes can spell a character that has a plain spelling too. Checks see the spelling that the disk does.
  const plain = /[\u0080-\uffff]/.test(path) ? nameFromBytes(nameToBytes(path)) : path;
  const parts: string[] = [];
  for (const part of plain.split('/')) {
    if (part === '' || part === '.') continue;
    if (part === '..') {
      if (parts.pop() === undefined) throw new Fault('refused', `${path} leads out of the sender's root`);
    } else if (part.startsWith('.') && fold(part).startsWith(TEMPORARY_PREFIX)) {
      throw new Fault('refused', `${path} has a name that is kept for unfinished files`);
    } else if (hostPaths.flawOfName(part)) {
      throw new Fault(
        'refused',
        `${path} has a name that ${hostPaths.flawOfName(part)}, which ${hostPaths.name} does not allow`,
      );
    } else parts.push(part);
  }
  return parts;
}

/**
 * Each path is checked against the disk just before it is used. Calls that overlap share one look at each folder,
 * and nothing is remembered from one batch to the next. No call can make a link or move a folder.
 */
export function createConfine(settings: () => Settings): Confine {
  type Asked = { root: string; parts: string[]; use: Use };

  const check = batched<Asked, unknown>((batch) => {
    const own = ownFiles(settings());
    const librariesIn = remembering((root: string) => librariesBelow(root, settings()));
    const isLink = remembering(linkAt);

    async function faultOf({ root, parts, use }: Asked): Promise<unknown> {
      for (let depth = 1; depth <= parts.length - (use === 'folder' ? 0 : 1); depth++) {
        const through = parts.slice(0, depth).join('/');
        const link = await isLink(root + sep + through);
        if (link) return new Fault('refused', `/${through} is a symbolic link, and links are not followed`);
        if (link === undefined) break;
      }
      const below = parts.join('/');
      const full = join(root, below);
      // The root itself may be a link.
      const isOwn =
        isInLibrary(below, await librariesIn(root)) ||
        (await (use === 'name' ? own.includeName(full) : own.include(full, below === '')));
      return isOwn ? new Fault('refused', `/${below} belongs to the receiving dropgate itself`) : undefined;
    }
    return Promise.all(batch.map((asked) => faultOf(asked).catch((error) => error)));
  });

  return async ({ root }, path, use = 'file') => {
    const parts = partsBelowRoot(path);
    const fault = await check({ root, parts, use });
    if (fault) throw fault;
    const below = parts.join('/');
    return { below, full: join(root, below) };
  };
}

/** Undefined if nothing is there. */
async function linkAt(path: string): Promise<boolean | undefined> {
  try {
    return (await lstat(systemPath(path))).isSymbolicLink();
  } catch (error) {
    if (errorCode(error) === 'ENOENT' || errorCode(error) === 'ENOTDIR') return undefined;
    throw systemFault(error, `look at ${path}`);
  }
}

/** The folders of Processes that a root holds, folded and below it. All in them is out of reach. */
async function librariesBelow(root: string, { processes }: Settings): Promise<string[]> {
  const realRoot = await realPlace(root);
  const libraries = await Promise.all(processes.map(realPlace));
  return libraries.filter((place) => isWithin(place, realRoot)).map((place) => fold(pathBelow(place, realRoot)));
}

function isInLibrary(below: string, libraries: string[]): boolean {
  return libraries.some((place) => place === '' || `${fold(below)}/`.startsWith(`${place}/`));
}

function pathBelow(path: string, root: string): string {
  return path.slice(root.length).split(sep).filter(Boolean).join('/');
}

/** Whether some sender could have put this file there. */
export async function isWritableBySender(file: string, settings: Settings): Promise<boolean> {
  const real = await realPlace(file);
  for (const { root, allow } of Object.values(settings.receive?.from ?? {})) {
    const realRoot = await realPlace(root);
    if (!allow.includes('write') || !isWithin(real, realRoot)) continue;
    if (isInLibrary(pathBelow(real, realRoot), await librariesBelow(root, settings))) continue;
    if (!(await ownFiles(settings).include(real))) return true;
  }
  return false;
}
