import { resolve } from 'node:path';
import type { WrittenMap } from '../../api/editing.ts';
import { fold } from '../../base/names.ts';
import { hostPaths } from '../../base/path-system.ts';
import type { Export } from './read-export.ts';

export interface Folder {
  /** As the export has it, with "/". */
  old: string;
  /** As it is written in the new configuration, and as a whole path. */
  path: string;
  whole: string;
  recursive: boolean;
  /** None if it lies in a recursive watch, which finds its files already. */
  watch?: string;
}

/** What the conversion of one export shares. */
export interface Conversion {
  /** A path or a pattern as it is on this host, with "/". */
  here(path: string): string;
  /** The same before --map. */
  slashed(path: string): string;
  isWindows: boolean;
  folders: Folder[];
  /** What was not carried over, or not as it was. */
  notes: string[];
}

export type PathMap = [from: string, to: string][];

export function startConversion({ watches }: Export, map: PathMap): Conversion {
  const isWindows = watches.some(({ path }) => /^([a-z]:[\\/]|\\\\)/i.test(path));
  const slashed = (path: string): string => (isWindows ? path.replaceAll('\\', '/') : path);
  const same = (a: string, b: string): boolean => (isWindows ? fold(a) === fold(b) : a === b);
  const prefixes = map
    .map(([from, to]) => [slashed(from).replace(/\/+$/, ''), to.replace(/\/+$/, '')] as const)
    .sort(([a], [b]) => b.length - a.length);
  const here = (written: string): string => {
    const path = slashed(written);
    const [from = '', to = ''] =
      prefixes.find(
        ([start]) => same(path.slice(0, start.length), start) && /^[/*]?$/.test(path.charAt(start.length)),
      ) ?? [];
    return to + path.slice(from.length);
  };
  return { here, slashed, isWindows, folders: [], notes: [] };
}

export function folderPath(written: string, { here }: Conversion): string {
  return here(written).replace(/(?<=.)\/+$/, '');
}

export function convertWatches({ watches, timing }: Export, conversion: Conversion, out: string): WrittenMap[] {
  const { folders, notes } = conversion;
  const read = watches.map(({ path, fields }) => {
    const recursive = fields.flag('monitorSubDirectories') ?? false;
    const mapped = folderPath(path, conversion);
    const old = conversion.slashed(path).replace(/(?<=.)\/+$/, '');
    const whole = mapped === old ? old : hostPaths.withSlashes(resolve(out, mapped));
    const folder: Folder = { old, path: mapped, whole, recursive };
    folders.push(folder);
    return { folder, fields };
  });
  const names = new Set<string>();
  return read.flatMap(({ folder, fields }, position) => {
    const { path, recursive } = folder;
    const description = fields.text('comments');
    for (const key of fields.unread()) notes.push(`Watch ${path}: "${key}" is not carried over.`);
    const outer = folders.find((other, at) =>
      other.path === path
        ? other.recursive === recursive
          ? at < position
          : other.recursive
        : other.recursive && path.startsWith(other.path.replace(/\/?$/, '/')),
    );
    if (outer) {
      notes.push(
        `Watch ${path}: left out, since the watch of ${outer.path} finds its files, and each must arrive once.`,
      );
      return [];
    }
    folder.watch = uniqueName(
      path
        .split('/')
        .at(-1)
        ?.replace(/[^\p{L}\p{N}_. -]/gu, '') || 'root',
      names,
    );
    const described: WrittenMap = description === '' ? {} : { description };
    return [
      { name: folder.watch, ...described, path, recursive, settle: '1m', ...timing, existing: 'ignore', ignore: [] },
    ];
  });
}

export function uniqueName(wanted: string, taken: Set<string>): string {
  let name = wanted;
  for (let number = 2; taken.has(fold(name)); number++) name = `${wanted}-${number}`;
  taken.add(fold(name));
  return name;
}
