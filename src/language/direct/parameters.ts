import { alternatives, didYouMean } from '../../base/suggest.ts';
import { MAX_DEPTH } from '../limits.ts';
import { quoted } from '../report.ts';
import { type Cursor, Unreadable } from '../syntax/cursor.ts';
import { readWord } from '../syntax/read-word.ts';
import { writtenText } from '../syntax/tree.ts';

export type Item = string | Item[];

export interface Parameter {
  name: string;
  at: number;
  /** What its parentheses hold, or its one value. */
  items: Item[];
  /** The value as it was written. */
  written: string;
}

/** The word that `written` is, or is short for in three letters or more. */
export function expand<Word extends string>(written: string, words: readonly Word[]): Word | undefined {
  const lower = written.toLowerCase();
  const fitting = words.filter((word) => lower.length >= 3 && word.startsWith(lower));
  return words.find((word) => word === lower) ?? (fitting.length === 1 ? fitting[0] : undefined);
}

/** The parameters of one command. The `=` before a value may be left out. Mistakes throw an Unreadable. */
export class Parameters {
  readonly #found = new Map<string, Parameter>();

  constructor(cursor: Cursor, title: string, valued: string[], flags: string[] = []) {
    const known = [...valued, ...flags];
    while (nextParameter(cursor)) {
      const { at } = cursor;
      const written = cursor.take(/\w+|[^\s;]+/y) ?? '';
      const name = expand(written.replace(/^rec$/i, 'recids'), known);
      if (name === undefined) {
        const hint = didYouMean(written, known) || (known.length > 0 ? ` It takes ${alternatives(known)}.` : '');
        throw new Unreadable(at, `${quoted(written)} is not a parameter of "${title}".${hint}`);
      }
      if (this.#found.has(name)) throw new Unreadable(at, `"${name}" is given twice. Write a list: ${name}=(a,b).`);
      const value = flags.includes(name) ? { items: [], written: '' } : readValue(cursor, name, at);
      this.#found.set(name, { name, at, ...value });
    }
  }

  get(name: string): Parameter | undefined {
    return this.#found.get(name);
  }

  /** `read` gives undefined for an item that is not what `expected` describes. */
  list<Value>(name: string, expected: string, read: (text: string) => Value | undefined): Value[] | undefined {
    const parameter = this.get(name);
    return parameter?.items.map((item) => {
      const value = typeof item === 'string' ? read(item) : undefined;
      if (value !== undefined) return value;
      throw new Unreadable(parameter.at, `${name} cannot be ${quoted(String(item))}. Use ${expected}.`);
    });
  }

  names(name: string): string[] | undefined {
    return this.list(name, 'a name, or a list of names', (text) => text);
  }

  one<Value>(name: string, expected: string, read: (text: string) => Value | undefined): Value | undefined {
    const [value, extra] = this.list(name, expected, read) ?? [];
    if (extra === undefined) return value;
    throw new Unreadable(this.get(name)?.at ?? 0, `${name} takes one value, not a list.`);
  }

  word<Word extends string>(name: string, words: readonly Word[]): Word | undefined {
    const spelt = (text: string): string => (/^y$/i.test(text) ? 'yes' : /^n$/i.test(text) ? 'no' : text);
    return this.one(name, alternatives(words), (text) => expand(spelt(text), words));
  }

  yes(name: string): boolean {
    return this.word(name, ['yes', 'no']) === 'yes';
  }
}

/** Steps to the next parameter. False at the end of the command. */
export function nextParameter(cursor: Cursor): boolean {
  do cursor.skipBlank('keyword');
  while (cursor.take(/,/y));
  return cursor.char !== '' && cursor.char !== ';';
}

export function readValue(cursor: Cursor, name: string, at: number): Pick<Parameter, 'items' | 'written'> {
  cursor.take(/\s*=/y);
  cursor.skipBlank('value');
  const start = cursor.at;
  const items = cursor.char === '(' ? readList(cursor, 1) : [writtenText(readWord(cursor))];
  if (items.length === 0 || cursor.at === start)
    throw new Unreadable(at, `"${name}" needs a value. Write ${name}=VALUE.`);
  return { items, written: cursor.text.slice(start, cursor.at) };
}

function readList(cursor: Cursor, depth: number): Item[] {
  const start = cursor.at++;
  if (depth > MAX_DEPTH) throw new Unreadable(start, `Parentheses are nested more than ${MAX_DEPTH} deep.`);
  const items: Item[] = [];
  for (;;) {
    cursor.skipBlank('value');
    if (cursor.take(/\)/y)) return items;
    if (cursor.take(/,/y)) continue;
    const { at } = cursor;
    items.push(cursor.char === '(' ? readList(cursor, depth + 1) : writtenText(readWord(cursor)));
    if (cursor.at === at) throw new Unreadable(start, 'This "(" is never closed. Add the ")" that is missing.');
  }
}
