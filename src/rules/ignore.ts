import { comparable, type Glob, prepareGlob } from '../base/glob.ts';
import { TEMPORARY_PREFIX } from '../base/names.ts';
import { globWithSlashes } from '../base/path-system.ts';

function anyMatches(globs: Glob[], text: string): boolean {
  if (globs.length === 0) return false;
  const subject = comparable(text);
  return globs.some(({ test }) => test(subject));
}

/** For files and folders alike. A glob with a slash is on the path below the watch; one that ends in it, on a name. */
export function compileIgnore(globs: string[]): (path: string, name: string) => boolean {
  const plain = globs.map((glob) => globWithSlashes(glob).replace(/\/+$/, ''));
  const onName = plain.filter((glob) => !glob.includes('/')).map((glob) => prepareGlob(glob));
  const onPath = plain.filter((glob) => glob.includes('/')).map((glob) => prepareGlob(glob.replace(/^\.?\//, '')));
  return (path, name) => name.startsWith(TEMPORARY_PREFIX) || anyMatches(onName, name) || anyMatches(onPath, path);
}
