import type { Written } from '../../api/editing.ts';
import { isFault } from '../../base/fault.ts';
import { parseArguments } from '../../language/arguments.ts';
import type { Conversion, Folder } from './convert-watches.ts';

const PATH_PART = /%FA_(\d\d?)\./gi;

export interface Variant {
  watches: string[];
  args: Written;
}

/**
 * `%FA_2.` counts the parts of the whole path, so --map changes what it means. Gives the arguments that have the
 * old values, which may differ from watch to watch. There is always one variant, and most often only one.
 */
export function mappedArguments(
  args: string,
  watches: string[],
  conversion: Conversion,
  note: (text: string) => void,
): Variant[] {
  const folders = conversion.folders.filter(({ watch = '' }) => watches.includes(watch));
  if (folders.some(({ old, path }) => old !== path)) noteOtherValues(args, conversion, note);
  const variants = new Map<string, Variant>();
  for (const folder of folders) {
    const mapped = withOldParts(args, folder);
    const key = JSON.stringify(mapped);
    variants.set(key, { args: mapped, watches: [...(variants.get(key)?.watches ?? []), folder.watch as string] });
  }
  const all = variants.size > 0 ? [...variants.values()] : [{ watches, args }];
  if (all.some((variant) => variant.args !== args)) {
    note(
      `${args.match(PATH_PART)?.join(' ')} counted the parts of the old path. The arguments now give the same values as before.`,
    );
  }
  return all;
}

function withOldParts(args: string, { old, whole, path }: Folder): Written {
  if (old === path) return args;
  const [before = [], after = []] = [old, whole].map((folder) => folder.split('/').filter(Boolean));
  const shift = after.length - before.length;
  const firstKept = before.findLastIndex((part, index) => part !== after[index + shift]) + 1;
  const mapped = (text: string): string =>
    text.replace(PATH_PART, (_, digits) =>
      Number(digits) < firstKept ? (before[Number(digits)] ?? '') : `%FA_${Number(digits) + shift}.`,
    );
  if (mapped(args) === args) return args;
  try {
    // As a map, since the name of a folder may hold a blank.
    return Object.fromEntries(Object.entries(parseArguments(args)).map(([name, value]) => [name, mapped(value)]));
  } catch (error) {
    if (isFault(error)) return args;
    throw error;
  }
}

function noteOtherValues(args: string, { isWindows, here, slashed }: Conversion, note: (text: string) => void): void {
  for (const variable of isWindows ? (args.match(/%FA_(?:DRIVE_FOUND|FSTYPE)\./gi) ?? []) : []) {
    note(`${variable} now tells of this system, not of Windows. Write its old value if the Process needs that.`);
  }
  for (const [, name, value = ''] of args.matchAll(/(&\w+)=["']?([^\s"']+)/g)) {
    if (here(value) === slashed(value)) continue;
    note(
      `${name} names a folder that --map has moved. It may be a partner's, so it is unchanged; if not, write ${here(value)}.`,
    );
  }
}
