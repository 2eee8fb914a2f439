import { isAbsolute, join, posix, resolve, sep } from 'node:path';
import { Fault } from '../../base/fault.ts';
import { printable } from '../../base/names.ts';
import type { Settings, WatchSettings } from '../../model/settings.ts';
import { formatLocation, type Location } from '../../model/work.ts';
import { compileIgnore } from '../../rules/ignore.ts';
import type { FoundFile } from '../../rules/variables.ts';
import { createRealPaths, pathBelow } from '../loops/real-path.ts';
import { findName, unknownName } from '../names.ts';

export interface PlacedFile {
  watch: WatchSettings;
  /** Below the watch. */
  path: string;
}

/** The file as the agent would hand it to the rules. */
export function foundFile({ watch, path }: PlacedFile, size: number, mtimeMs: number): FoundFile {
  const folder = (watch.corePath ?? watch.location.path).replace(/(?<=[^/])$/, '/');
  return { watch: watch.name, path, source: { ...watch.location, path: folder + path }, size, mtimeMs };
}

/** `written` is an absolute path, partner:path, or a path below the watch that is named or else the first one. */
export function placeFile(settings: Settings, written: string, watchName?: string): PlacedFile {
  const watches = watchName === undefined ? settings.watch : [namedWatch(settings, watchName)];
  if (!watches[0]) throw new Fault('invalid', 'The configuration has no watch, so no file can arrive.');
  const [, prefix = '', rest = ''] = /^([^/:]+):(.*)$/s.exec(written) ?? [];
  const partner = findName(prefix, Object.keys(settings.partners));
  if (partner === undefined && !isAbsolute(written)) {
    const path = posix.normalize(written);
    if (!/^\.\.(\/|$)|^\.$|\/$/.test(path)) return { watch: watches[0], path };
    throw new Fault('invalid', `"${printable(written)}" is not the path of a file below a watch.`);
  }
  const placed = watchOf(watches, partner === undefined ? { path: resolve(written) } : { partner, path: rest });
  if (placed) return placed;
  const known = watches.slice(0, 8).map(({ location }) => formatLocation(location));
  throw new Fault('invalid', `${printable(written)} is in no watch. Watched: ${known.join(', ')}.`);
}

/** Of several watches that hold it, the innermost. */
export function watchOf(watches: WatchSettings[], file: Location): PlacedFile | undefined {
  const realPath = createRealPaths();
  const real = (location: Location): Location =>
    location.partner === undefined ? { path: realPath(location.path) } : location;
  return watches
    .flatMap((watch) => {
      const path = pathBelow(watch.location, file) ?? pathBelow(real(watch.location), real(file));
      return path ? [{ watch, path: path.replaceAll(sep, '/') }] : [];
    })
    .sort((a, b) => a.path.length - b.path.length)[0];
}

function namedWatch({ watch }: Settings, written: string): WatchSettings {
  const names = watch.map(({ name }) => name);
  const found = watch.find(({ name }) => name === findName(written, names));
  if (!found) throw new Fault('invalid', unknownName(printable(written), 'watch', 'watch', names));
  return found;
}

/** Why the watch would never hand this file to the rules. */
export function whyNotSeen({ watch, path }: PlacedFile): string | undefined {
  const names = path.split('/');
  const subject = `The watch "${watch.name}"`;
  if (names.length > 1 && !watch.recursive) return `${subject} is not recursive, so it never sees this file.`;
  const root = watch.location.partner === undefined ? createRealPaths()(watch.location.path) : watch.location.path;
  for (const [index, name] of names.entries()) {
    const way = names.slice(0, index + 1).join('/');
    const what = index + 1 < names.length ? `the folder ${way}` : 'this file';
    if (watch.excluded.includes(join(root, way))) return `${subject} leaves out ${what}, which is dropgate's own.`;
    if (compileIgnore([])(way, name)) return `${subject} ignores ${what}: it has one of dropgate's temporary names.`;
    const glob = watch.ignore.find((candidate) => compileIgnore([candidate])(way, name));
    if (glob !== undefined) return `${subject} ignores ${what}: it matches "${glob}" under "ignore".`;
  }
  return undefined;
}
