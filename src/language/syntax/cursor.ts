import { cutsName } from './cut-names.ts';

/** A mistake after which the rest of the text cannot be told apart. */
export class Unreadable extends Error {
  readonly at: number;
  /** More text could still put it right. */
  readonly unfinished: boolean;

  constructor(at: number, message: string, unfinished = false) {
    super(message);
    this.at = at;
    this.unfinished = unfinished;
  }
}

const SPACE = /[\s\u001a]+/y;
const REST_OF_LINE = /[^\n]*/y;
/** On z/OS a lone hyphen continues the statement, and what follows it on the line is a comment. */
const CONTINUATION = /-(?=\s|$|\/\*)(?:[^\n/]|\/(?!\*\s))*/y;
/** Where a value may stand, `/*.txt` is a path. */
const COMMENT_BEFORE_VALUE = /\/\*(?:[\s*]|[^\s/]{0,200}\*\/(?=\s))/y;
const NUMBERED_LINE = /^(.{72})[A-Z\d]{3}\d{5}(?=[ \t]*$)/gm;

/** Blanks columns 73 to 80 where they hold sequence numbers, and not the end of a name that happens to reach there. */
function withoutSequenceNumbers(text: string): string {
  const numbered = text.match(NUMBERED_LINE)?.length ?? 0;
  if (numbered === 0) return text;
  const throughout = numbered > 1 && numbered * 2 > text.split('\n').filter((line) => line.trim() !== '').length;
  return text.replace(NUMBERED_LINE, (line, code: string) =>
    throughout || /(?: {2}| -)$/.test(code) ? code.padEnd(80) : line,
  );
}

/** A place in a text, which knows what is blank: spaces, comments and continuation marks. */
export class Cursor {
  readonly text: string;
  at = 0;
  #isMainframeText: boolean | undefined;

  constructor(text: string) {
    this.text = withoutSequenceNumbers(text);
    if (this.text !== text) this.#isMainframeText = true;
  }

  get char(): string {
    return this.text[this.at] ?? '';
  }

  /** `pattern` must be sticky. */
  peek(pattern: RegExp): RegExpExecArray | null {
    pattern.lastIndex = this.at;
    return pattern.exec(this.text);
  }

  take(pattern: RegExp): string | undefined {
    const match = this.peek(pattern)?.[0];
    this.at += match?.length ?? 0;
    return match;
  }

  /** Steps over `token` if it is the next thing that is not blank; otherwise stays. */
  accept(token: string): boolean {
    const start = this.at;
    this.skipBlank('keyword');
    const found = this.text.startsWith(token, this.at);
    this.at = found ? this.at + token.length : start;
    return found;
  }

  skipBlank(before: 'keyword' | 'value'): void {
    for (;;) {
      this.take(SPACE);
      if (this.#startsLineComment(before)) this.#skipComment(REST_OF_LINE);
      else if (this.#startsBlockComment(before)) this.#skipBlockComment();
      else if (this.char !== '-' || !this.#skipComment(CONTINUATION)) return;
    }
  }

  #skipComment(pattern: RegExp): boolean {
    const { text, at } = this;
    if (this.take(pattern) === undefined) return false;
    if (!cutsName(text, at, this.at, () => (this.#isMainframeText ??= / -[ \t]*$/m.test(text)))) return true;
    const sign = text[at] === '/' ? '//' : text[at];
    const wayOut = 'If it is a part of the name, put the name in double quotes. Before a comment, write two blanks.';
    throw new Unreadable(at, `This "${sign}" would turn the rest of its line into a comment. ${wayOut}`);
  }

  #startsLineComment(before: 'keyword' | 'value'): boolean {
    const { char, text, at } = this;
    if (char === '/') return text[at + 1] === '/' && (before === 'keyword' || /\s/.test(text[at + 2] ?? ' '));
    if (char !== '#' && char !== '*') return false;
    return at === 0 || text[at - 1] === '\n' || text[at - 1] === '\ufeff' || (char === '#' && before === 'keyword');
  }

  #startsBlockComment(before: 'keyword' | 'value'): boolean {
    return this.text.startsWith('/*', this.at) && (before === 'keyword' || this.peek(COMMENT_BEFORE_VALUE) !== null);
  }

  #skipBlockComment(): void {
    const end = this.text.indexOf('*/', this.at + 2);
    if (end < 0) throw new Unreadable(this.at, 'This comment is never closed. End it with */.', true);
    this.at = end + 2;
  }
}
