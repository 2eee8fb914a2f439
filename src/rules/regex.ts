import { createRequire } from 'node:module';
import { Fault, messageOf } from '../base/fault.ts';

export interface Regex {
  /** What `%{...}` may name: named groups, and every group by its number. */
  groups: string[];
  test(text: string): boolean;
  /** Undefined if the text does not match. A group that took no part is empty. */
  capture(text: string, group: string): string | undefined;
}

const MOST_STATES = 3000;

let engine: typeof import('re2js') | undefined;

/** RE2 runs in linear time, so no expression can stall the agent. It is loaded only if one is used. */
export function compileRegex(source: string, caseSensitive: boolean): Regex {
  engine ??= createRequire(import.meta.url)('re2js') as typeof import('re2js');
  const { RE2JS } = engine;
  try {
    // A file's name may hold a line break, and "." must not stop at it.
    const pattern = RE2JS.compile(source.normalize('NFC'), RE2JS.DOTALL | (caseSensitive ? 0 : RE2JS.CASE_INSENSITIVE));
    if (pattern.programSize() > MOST_STATES) throw new Error('its counted repeats make it too large');
    const numbers = Array.from({ length: pattern.groupCount() + 1 }, (_, number) => String(number));
    return {
      groups: [...Object.keys(pattern.namedGroups()), ...numbers],
      test: (text) => pattern.matcher(text).find(),
      capture(text, group) {
        const matcher = pattern.matcher(text);
        return matcher.find() ? (matcher.group(/^\d+$/.test(group) ? Number(group) : group) ?? '') : undefined;
      },
    };
  } catch (error) {
    const hint = /\(\?<?[=!]|\\[1-9]/.test(source)
      ? ' Look-around and back-references are not supported, because they can take unbounded time.'
      : '';
    const cause = messageOf(error).replace(/^error parsing regexp: /, '');
    throw new Fault('invalid', `This is not a valid regular expression: ${cause.replace(/\(\?[is]+\)/g, '')}.${hint}`);
  }
}

/** Runs of plain ASCII that every match contains. It may miss some, but never names one that a match can lack. */
export function requiredLiterals(source: string): string[] {
  if (/\\Q|\[:/.test(source)) return [];
  const runs = [''];
  let depth = 0;
  const tokens = /\\[pPx]\{[^}]*\}|\\[pP].|\\x..|\\\d+|\\.|\[\^?\]?(?:\\.|[^\]\\])*\]|\{\d+,?\d*\}|./gs;
  for (const [token] of source.normalize('NFC').matchAll(tokens)) {
    if (token === '(') depth++;
    else if (token === ')') depth--;
    else if (depth > 0) continue;
    if (token === '|') return [];
    if (/^([\w ,=@#%&~'/-]|\\[.\-/()[\]$+ ])$/.test(token)) runs.push(`${runs.pop()}${token.at(-1)}`);
    else if (/^[*?{]/.test(token)) runs.push((runs.pop() ?? '').slice(0, -1), '');
    else runs.push('');
  }
  // A quantifier after a group of flags applies to the character before that group.
  return /\(\?[a-zA-Z-]*\)[*?{]/.test(source) ? [] : runs.filter(Boolean);
}
