import { MAX_DEPTH } from '../limits.ts';
import { Cursor, Unreadable } from './cursor.ts';
import { readWord } from './read-word.ts';
import { type List, type Parameter, plainWord, type Value } from './tree.ts';

/** A parameter outside all parentheses. Keywords, labels and `;` are tokens with no value. */
export interface Token extends Parameter {
  written: string;
  /** It has `=`, so it is neither a keyword nor a label. */
  assigned: boolean;
}

export interface Tokens {
  tokens: Token[];
  mistakes: { at: number; message: string }[];
  /** Why reading stopped before the end. */
  stopped?: Unreadable;
}

const KEY = /(?:[^\s=(),;"'/]|\/(?![*/]))+/y;
const KEY_IN_LIST = /&?\w[\w.]*/y;
const NEXT_DEFINITION = /&\w+\s*=/y;
const CONDITION_TOKEN = /[=!<>^¬]+|[xX]?'[^'\n]*'|"[^"\n]*"|(?:[^\s=!<>^¬(),;/]|\/(?!\*))+/y;
const COMPRESSION = /(?:ext(?:ended)?|prime(?:char)?)\b/iy;
/** These take `(...)` with no `=`. Any other word before a parenthesis in a list is a name such as LIB(MEMBER). */
const TAKES_LIST = /^(?:disp|dcb|space|unit|vol|label|parm|sysopts|file|dsn|pgm|case|ckpt)$/i;
/** Met inside parentheses, these show that a `)` is missing. */
const NEVER_IN_LIST = /(?:to\s*\(|run\s+(?:task|job)\b|copy\s+from\b|pend\s*(?:;|$))/iy;

/** Splits a text into tokens. With `toFirstEnd`, it stops after the first `;`. */
export function readTokens(text: string, toFirstEnd = false): Tokens {
  const reader = new TokenReader(text);
  const tokens: Token[] = [];
  try {
    for (let token = reader.next(); token !== undefined; token = reader.next()) {
      tokens.push(token);
      if (toFirstEnd && token.key === ';') break;
    }
    return { tokens, mistakes: reader.mistakes };
  } catch (error) {
    if (!(error instanceof Unreadable)) throw error;
    return { tokens, mistakes: reader.mistakes, stopped: error };
  }
}

const keyOf = (written: string): string => (written.startsWith('&') ? written : written.toLowerCase());

class TokenReader {
  readonly mistakes: Tokens['mistakes'] = [];
  readonly #cursor: Cursor;

  constructor(text: string) {
    this.#cursor = new Cursor(text);
  }

  next(): Token | undefined {
    const cursor = this.#cursor;
    for (;;) {
      cursor.skipBlank('keyword');
      const { at, char } = cursor;
      if (char === '') return undefined;
      const written = cursor.take(KEY) ?? cursor.take(/;/y);
      if (written !== undefined) return this.#token(written, at);
      if (char === '(') return { key: '', written: '(', assigned: false, value: this.#list(1), at };
      if (char === '"' || char === "'") {
        readWord(cursor);
        this.#mistake(at, 'This value belongs to no parameter. Write NAME= before it.');
        continue;
      }
      cursor.at++;
      if (char === ')') this.#mistake(at, 'This ")" closes nothing. Remove it, or add the "(" that is missing.');
      if (char === '=') this.#mistake(at, 'A parameter\'s name is missing before this "=".');
    }
  }

  #token(written: string, at: number): Token {
    const cursor = this.#cursor;
    const token: Token = { key: keyOf(written), written, assigned: false, at };
    if (written === ';') return token;
    if (cursor.accept('=')) {
      token.value = this.#assignedValue(token.key, 0);
      token.assigned = token.value !== undefined;
    } else if (cursor.accept('(')) {
      cursor.at--;
      token.value = token.key === 'if' ? this.#condition() : this.#list(1);
    }
    return token;
  }

  /** Nothing for `compress=extended`, which then reads as `compress extended`. */
  #assignedValue(key: string, depth: number): Value | undefined {
    const cursor = this.#cursor;
    const afterEquals = cursor.at;
    if (cursor.char !== '/' || cursor.peek(/\/\*\s[^\n]{0,200}\*\//y)) cursor.skipBlank('value');
    if (key === 'compress' && cursor.peek(COMPRESSION)) return undefined;
    if (cursor.at > afterEquals && cursor.peek(NEXT_DEFINITION)) return { kind: 'word', parts: [], at: afterEquals };
    return cursor.char === '(' ? this.#list(depth + 1) : readWord(cursor);
  }

  #list(depth: number): List {
    const cursor = this.#cursor;
    const list: List = { kind: 'list', items: [], at: cursor.at++ };
    if (depth > MAX_DEPTH) throw new Unreadable(list.at, `Parentheses are nested more than ${MAX_DEPTH} deep.`);
    for (;;) {
      cursor.skipBlank('keyword');
      if (cursor.take(/\)/y)) return list;
      if (cursor.take(/[,=]/y)) continue;
      if (cursor.char === '' || cursor.char === ';' || cursor.peek(NEVER_IN_LIST)) {
        this.#mistake(list.at, 'This "(" is never closed. Add the ")" that is missing.');
        return list;
      }
      list.items.push(this.#item(depth));
    }
  }

  #item(depth: number): Parameter {
    const cursor = this.#cursor;
    const { at } = cursor;
    if (cursor.char === '(') return { key: '', value: this.#list(depth + 1), at };
    const written = cursor.take(KEY_IN_LIST);
    if (written !== undefined) {
      const key = keyOf(written);
      if (cursor.accept('=')) return { key, value: this.#assignedValue(key, depth), at };
      if (TAKES_LIST.test(key) && cursor.accept('(')) {
        cursor.at--;
        return { key, value: this.#list(depth + 1), at };
      }
      if (cursor.peek(/\/\*\s/y)) return { key: '', value: plainWord(written, at), at };
    }
    cursor.at = at;
    return { key: '', value: readWord(cursor), at };
  }

  /** `(S1>=4)` has no blanks to split it, and its `=` assigns nothing. */
  #condition(): List {
    const cursor = this.#cursor;
    const list: List = { kind: 'list', items: [], at: cursor.at++ };
    while (list.items.length < 8) {
      cursor.skipBlank('keyword');
      if (cursor.take(/\)/y)) return list;
      const { at } = cursor;
      const text = cursor.take(CONDITION_TOKEN);
      if (text === undefined) break;
      if (text.toLowerCase() === 'then' && list.items.length > 0) {
        cursor.at = at;
        break;
      }
      list.items.push({ key: '', value: plainWord(text, at), at });
    }
    this.#mistake(list.at, 'This condition is never closed. Write it as (STEP eq 0).');
    return list;
  }

  #mistake(at: number, message: string): void {
    if (this.mistakes.length < 1000) this.mistakes.push({ at, message });
  }
}
