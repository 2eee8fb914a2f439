import { compileGlob } from '../base/glob.ts';
import { TEMPORARY_PREFIX } from '../base/names.ts';

/** For files and folders alike. A glob with a slash is on the path below the watch; one that ends in it, on a name. */
export function compileIgnore(globs: string[]): (path: string, name: string) => boolean {
  const plain = globs.map((glob) => glob.replace(/\/+$/, ''));
  const onName = plain.filter((glob) => !glob.includes('/')).map((glob) => compileGlob(glob));
  const onPath = plain.filter((glob) => glob.includes('/')).map((glob) => compileGlob(glob.replace(/^\.?\//, '')));
  return (path, name) =>
    name.startsWith(TEMPORARY_PREFIX) ||
    onName.some((matches) => matches(name)) ||
    onPath.some((matches) => matches(path));
}
