import { lstatSync, readlinkSync, realpathSync } from 'node:fs';
import { basename, dirname, isAbsolute, join, posix, relative, resolve, sep } from 'node:path';
import { hostPaths } from '../../base/path-system.ts';
import type { Location } from '../../model/work.ts';

const MAX_LINKS = 40;
const MOST_REMEMBERED = 20_000;

/** Follows links as far as the path exists, also a link whose target is still to be made. */
export function createRealPaths(): (path: string) => string {
  const known = new Map<string, string>();
  function real(path: string, links: number): string {
    if (dirname(path) === path) return path;
    let found = known.get(path);
    if (found === undefined) {
      found = join(real(dirname(path), links), basename(path));
      found = hostPaths.ignoresCase ? spelling(found) : found;
      const target = links < MAX_LINKS ? linkTarget(found) : undefined;
      if (target !== undefined) found = real(resolve(dirname(found), target), links + 1);
      if (known.size >= MOST_REMEMBERED) known.clear();
      known.set(path, found);
    }
    return found;
  }
  return (path) => real(resolve(path), 0);
}

/** Windows has short names such as PROGRA~1, and letters for shares. A watch knows its folder by the real one. */
function spelling(path: string): string {
  try {
    return realpathSync.native(path);
  } catch {
    return path;
  }
}

function linkTarget(path: string): string | undefined {
  try {
    return lstatSync(path, { throwIfNoEntry: false })?.isSymbolicLink() ? readlinkSync(path) : undefined;
  } catch {
    return undefined;
  }
}

/** Finds the folders that a place lies in, is, or holds, without looking at the others. */
export function indexFolders<Key>(folders: Map<Key, Location>): (place: Location) => Key[] {
  const [at, below] = [new Map<string, Key[]>(), new Map<string, Key[]>()];
  for (const [key, folder] of folders) {
    for (const [height, step] of stepsUp(folder).entries()) {
      const index = height === 0 ? at : below;
      if (!index.has(step)) index.set(step, []);
      index.get(step)?.push(key);
    }
  }
  return (place) => {
    const steps = stepsUp(place);
    return [...steps.flatMap((step) => at.get(step) ?? []), ...(below.get(steps[0] ?? '') ?? [])];
  };
}

/** The place, and each folder above it. */
function stepsUp({ partner, path }: Location): string[] {
  const whole = partner === undefined ? hostPaths.comparable(path) : posix.resolve('/', path);
  const parts = whole.split('/').filter(Boolean);
  return [...parts, ''].map((_, up) => `${partner ?? ''}:${parts.slice(0, parts.length - up).join('/')}`);
}

/** The way from `folder` down to `inner`: '' for the folder itself, undefined if it lies elsewhere. Local paths must be normalised. */
export function pathBelow(folder: Location, inner: Location): string | undefined {
  if (folder.partner !== inner.partner) return undefined;
  if (folder.partner !== undefined) {
    return wayDown(posix.resolve('/', folder.path), posix.resolve('/', inner.path));
  }
  if (sep === '/') return wayDown(folder.path, inner.path);
  const way = relative(folder.path, inner.path);
  return way === '..' || way.startsWith(`..${sep}`) || isAbsolute(way) ? undefined : way;
}

/** Like `pathBelow`, for two plain texts with slashes. */
export function wayDown(folder: string, inner: string): string | undefined {
  if (inner === folder) return '';
  const start = folder.endsWith('/') ? folder : `${folder}/`;
  return inner.startsWith(start) ? inner.slice(start.length) : undefined;
}
