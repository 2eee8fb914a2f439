import { escapeGlob } from '../../base/glob.ts';
import { fold } from '../../base/names.ts';
import type { Conversion } from './convert-watches.ts';

// A pattern of File Agent on a whole path. In it "*" and "?" match a slash too; these two stand for the ones that do not.
export const ANY_IN_NAME = '\u0001';
const ONE_IN_NAME = '\u0002';
/** No whole path is this. */
const NOTHING = 'no file';

/** "Matches" with a folder in front of the name looks in that folder only. Only a leading star spans folders. */
export function withinFolder(pattern: string): string {
  if (!pattern.includes('/')) return pattern;
  return pattern.replace(/\*+/g, (_, at) => (at === 0 ? '*' : ANY_IN_NAME)).replaceAll('?', ONE_IN_NAME);
}

/**
 * Globs that take the files that `before` took, where they are now. That is `after`, the same pattern with its
 * folder mapped, unless a wildcard reaches into a folder that --map has changed: CONTAINS|feeds and /feeds.
 */
export function globsFor(before: string, after: string, { folders, isWindows }: Conversion): string[] {
  const watches = folders.filter(({ watch }) => watch !== undefined);
  const rests = (pattern: string, folder: string): string[] =>
    restsAfter(pattern, folder.replace(/\/?$/, '/'), isWindows);
  if (watches.every(({ old, path }) => rests(before, old).join('\0') === rests(after, path).join('\0'))) {
    return [toGlob('', after)];
  }
  const globs = watches.flatMap(({ old, whole }) =>
    rests(before, old).map((rest) => toGlob(whole.replace(/\/?$/, '/'), rest)),
  );
  return globs.length > 0 ? globs : [NOTHING];
}

/** What is left of the pattern once it has matched `start`, for each way in which it can. */
function restsAfter(pattern: string, start: string, ignoresCase: boolean): string[] {
  const signs = [...pattern.replace(/\*+/g, '*')];
  const isStar = (at: number): boolean => signs[at] === '*' || signs[at] === ANY_IN_NAME;
  const same = (a: string, b: string): boolean => (ignoresCase ? fold(a) === fold(b) : a === b);
  let places = [0];
  for (const char of start) {
    const reached = new Set(places);
    for (const at of reached) if (isStar(at)) reached.add(at + 1);
    places = [...reached].flatMap((at) => {
      const sign = signs[at];
      if (sign === undefined || (char === '/' && (sign === ANY_IN_NAME || sign === ONE_IN_NAME))) return [];
      if (isStar(at)) return [at];
      return sign === '?' || sign === ONE_IN_NAME || same(sign, char) ? [at + 1] : [];
    });
  }
  // A star that spans folders takes all that an earlier place would.
  const last = Math.max(0, ...places.filter((at) => signs[at] === '*'));
  const telling = [...new Set(places)].filter((at) => at >= last && at < signs.length).sort((a, b) => a - b);
  return telling.map((at) => signs.slice(at).join(''));
}

const GLOB_SIGNS: Record<string, string> = { '*': '**', '?': '{?,/}', [ANY_IN_NAME]: '*', [ONE_IN_NAME]: '?' };

/** A star between two slashes needs both of them, which `**` does not. */
function toGlob(folder: string, pattern: string): string {
  const glob = [...pattern.replace(/\*+/g, '*')].map((sign) => GLOB_SIGNS[sign] ?? escapeGlob(sign)).join('');
  return (escapeGlob(folder) + glob).replace(/(?<=\/)\*\*(?=\/)|^\*\*(?=\/\/)/g, '{*,*/**}');
}
