import { Fault } from '../base/fault.ts';
import type { Symbols } from '../model/work.ts';
import { quoted } from './report.ts';
import { SYMBOL_NAME } from './syntax/check-parameters.ts';

const DEFINITION = /\s*&([^\s=]*)\s*=/y;
const VALUE = /(?:\s+(?=[^\s&]))?(?:"((?:[^"]|"")*)"(?!\S)|'((?:[^']|'')*)'(?!\S)|(\S*))/y;

/** Reads `&A=x &B="y z"`. Throws 'invalid'. */
export function parseArguments(text: string): Record<string, string> {
  const values = new Map<string, string>();
  const end = text.trimEnd().length;
  for (let at = 0; at < end; at = VALUE.lastIndex) {
    DEFINITION.lastIndex = at;
    const name = DEFINITION.exec(text)?.[1];
    if (name === undefined) {
      const found = quoted(text.slice(at).trim());
      throw new Fault('invalid', `Expected &NAME=VALUE at ${found}. Put a value that holds blanks in double quotes.`);
    }
    if (!SYMBOL_NAME.test(name)) {
      throw new Fault('invalid', `${quoted(`&${name}`)} is not a symbol's name. Use letters, digits and underscores.`);
    }
    if (values.has(name)) throw new Fault('invalid', `&${name} is given twice. Remove one of them.`);
    VALUE.lastIndex = DEFINITION.lastIndex;
    const [, double, single, bare = ''] = VALUE.exec(text) ?? [];
    if (/^["']/.test(bare)) {
      throw new Fault('invalid', `The quote after &${name}= is not closed at the end of its value. Quote all of it.`);
    }
    values.set(name, double?.replaceAll('""', '"') ?? single?.replaceAll("''", "'") ?? bare);
  }
  return Object.fromEntries(values);
}

/** Values that a person wrote. */
export function textSymbols(values: Record<string, string>): Symbols {
  return Object.fromEntries(
    Object.entries(values).map(([name, value]) => [name.replace(/^&/, ''), [{ kind: 'text', value }]]),
  );
}
