import { lstatSync, readlinkSync } from 'node:fs';
import { basename, dirname, isAbsolute, join, posix, relative, resolve, sep } from 'node:path';
import type { Location } from '../../base/work.ts';

const MAX_LINKS = 40;

/** Follows links as far as the path exists, also a link whose target is still to be made. */
export function createRealPaths(): (path: string) => string {
  const known = new Map<string, string>();
  function real(path: string, links: number): string {
    if (dirname(path) === path) return path;
    let found = known.get(path);
    if (found === undefined) {
      found = join(real(dirname(path), links), basename(path));
      const target = links < MAX_LINKS ? linkTarget(found) : undefined;
      if (target !== undefined) found = real(resolve(dirname(found), target), links + 1);
      known.set(path, found);
    }
    return found;
  }
  return (path) => real(resolve(path), 0);
}

function linkTarget(path: string): string | undefined {
  try {
    return lstatSync(path, { throwIfNoEntry: false })?.isSymbolicLink() ? readlinkSync(path) : undefined;
  } catch {
    return undefined;
  }
}

/** The way from `folder` down to `inner`: '' for the folder itself, undefined if it lies elsewhere. */
export function pathBelow(folder: Location, inner: Location): string | undefined {
  if (folder.partner !== inner.partner) return undefined;
  const way =
    folder.partner === undefined
      ? relative(folder.path, inner.path)
      : posix.relative(posix.join('/', folder.path), posix.join('/', inner.path));
  return way === '..' || way.startsWith(`..${sep}`) || way.startsWith('../') || isAbsolute(way) ? undefined : way;
}
