import { type Cursor, Unreadable } from './cursor.ts';
import type { Part, Word } from './tree.ts';

const ORDINARY = /[^\s,;()"'|]+/y;
const MEMBER = /\([^\s()"']{0,256}\)/y;
const PORT = /;(?=\d|&\w+(?!\w|\s*=))/y;
/** Inside a word. The apostrophe of `o'brien` is not closed by that of another name, nor by a value's first quote. */
const CLOSED_ON_THIS_LINE = /'[^'\n]{0,4096}(?<!=)'(?![a-zA-Z])|"[^"\n]{0,4096}"/y;
const BRACKETS = /\\((?:[^\\\n]|\\\\){1,4096})\\(?=[\s),|;]|$)/y;

/** One value, with everything that `||` joins to it. It has no parts if none stands here. */
export function readWord(cursor: Cursor): Word {
  const word: Word = { kind: 'word', parts: [], at: cursor.at };
  let bracketed = false;
  for (let joined = false; ; joined = true) {
    const brackets = readBrackets(cursor, joined);
    bracketed ||= brackets !== undefined;
    if (brackets === undefined) readAdjacentParts(cursor, word.parts);
    else word.parts.push({ text: brackets, quote: 'double' });
    if (!cursor.accept('||')) break;
    cursor.skipBlank('value');
  }
  if (!bracketed) return word;
  // Brackets exist to let a quote open in one piece and close in another.
  const text = word.parts.map((part) => part.text).join('');
  return { ...word, parts: [{ text: /^(["'])(.*)\1$/s.exec(text.trim())?.[2] ?? text, quote: 'double' }] };
}

/** `\text\` on z/OS. Without a quote or a `||` to show it, that is a Windows path. */
function readBrackets(cursor: Cursor, joined: boolean): string | undefined {
  const match = cursor.char === '\\' ? cursor.peek(BRACKETS) : null;
  if (match?.[1] === undefined) return undefined;
  const start = cursor.at;
  const end = start + match[0].length;
  cursor.at = end;
  const isBracket = joined || /^\s*[^\s"']*["']/.test(match[1]) || cursor.accept('||');
  cursor.at = isBracket ? end : start;
  return isBracket ? match[1].replaceAll('\\\\', '\\') : undefined;
}

function readAdjacentParts(cursor: Cursor, parts: Part[]): void {
  const start = cursor.at;
  for (;;) {
    const { char } = cursor;
    const isQuote = char === '"' || char === "'";
    if (isQuote && (cursor.at === start || cursor.peek(CLOSED_ON_THIS_LINE))) {
      parts.push({ text: readQuoted(cursor), quote: char === '"' ? 'double' : 'single' });
      continue;
    }
    const text = cursor.take(ORDINARY) ?? cursor.take(/["']|\|(?!\|)/y) ?? cursor.take(MEMBER) ?? cursor.take(PORT);
    if (text === undefined) return;
    const last = parts.at(-1);
    if (last?.quote === 'none' && cursor.at - text.length > start) last.text += text;
    else parts.push({ text, quote: 'none' });
  }
}

/** A quote is written inside its own kind by doubling it, or as `\"`. */
function readQuoted(cursor: Cursor): string {
  const { text, at: start, char: quote } = cursor;
  let value = '';
  let escapedQuotes = 0;
  for (let from = start + 1; ; ) {
    const end = text.indexOf(quote, from);
    if (end < 0) throw new Unreadable(start, `This quote is never closed. End the value with ${quote}.`, true);
    const stretch = text.slice(from, end);
    const next = text[end + 1] ?? ' ';
    const endsWindowsFolder = escapedQuotes % 2 === 0 && /[^\s=]\\$/.test(stretch.slice(-2)) && /[\s),;|]/.test(next);
    if (quote === '"' && stretch.endsWith('\\') && !endsWindowsFolder) {
      value += stretch.slice(0, -1) + quote;
      escapedQuotes++;
      from = end + 1;
    } else if (next === quote) {
      value += stretch + quote;
      from = end + 2;
    } else {
      cursor.at = end + 1;
      return (value + stretch).replaceAll('\r\n', '\n');
    }
  }
}
