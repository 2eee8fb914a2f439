import type { Problem } from '../../base/fault.ts';
import { parseOptions } from '../options.ts';
import { quoted } from '../report.ts';
import { Cursor, Unreadable } from '../syntax/cursor.ts';
import { isProcessKeyword } from '../syntax/statements.ts';
import { readTokens } from '../syntax/tokens.ts';
import type { SubmitCommand } from './command.ts';
import { nextParameter, readValue } from './parameters.ts';

/** The `=` may be left out, but then the next word is no parameter with a value of its own. */
const NODE_VALUE = /\s*=|\s+(?!snode\b|pnode\b)[\w.-]+(?![\w.-]|\s*[=(])/iy;

/** `from` is just past the word `submit`. The problems' places are in `text`. */
export function readSubmit(text: string, from: number): { command: SubmitCommand; problems: Problem[] } {
  const inlineAt = startOfInlineProcess(text, from);
  const cursor = new Cursor(text.slice(0, inlineAt));
  const own = new Map<string, { value: string; at: number }>();
  // The other parameters are those of "process". They keep their places, so that mistakes in them are shown there.
  let overrides = '';
  const keepPlace = (to: number): string => cursor.text.slice(overrides.length, to).replace(/./g, ' ');
  for (cursor.at = from; nextParameter(cursor); ) {
    const { at } = cursor;
    const key = cursor.take(/[^\s=(;]+|./y) ?? '';
    const name = key.toLowerCase().replace(/^(?:proc|dsn)$/, 'file');
    // In `tracel=2 pnode`, the node is the one to be traced.
    if (/^[ps]node$/.test(name) && /tracel/i.test(overrides) && !cursor.peek(NODE_VALUE)) continue;
    const afterKey = cursor.at;
    const isEmptySymbol = key.startsWith('&') && cursor.take(/\s*=(?=\s*(?:[;,]|$)|\s+-\s|\s+&\w+\s*=)/y);
    const [value] = isEmptySymbol ? [] : readValue(cursor, key, at).items;
    if (name === 'file' || name === 'maxdelay') {
      if (own.has(name)) throw new Unreadable(at, `"${name}" is given twice. Remove one of them.`);
      own.set(name, { value: String(value), at });
    } else {
      const rest = cursor.text.slice(afterKey, cursor.at);
      overrides += keepPlace(at) + key + (/^\s*[=(]/.test(rest) ? rest : `=${rest.slice(1)}`);
    }
  }
  const file = own.get('file');
  if (file && inlineAt !== undefined) {
    throw new Unreadable(inlineAt, 'This submit names a file and also holds a Process. Is a ";" missing before it?');
  }
  const process = inlineAt === undefined ? file && { file: file.value } : { text: text.slice(inlineAt), at: inlineAt };
  if (!process) throw new Unreadable(from, 'Write "submit file=NAME;", or let the text of a Process follow "submit".');
  const { options, symbols, problems } = parseOptions(overrides);
  return {
    command: { verb: 'submit', process, options, symbols, maxDelayMs: readDelay(own.get('maxdelay')) },
    problems,
  };
}

function startOfInlineProcess(text: string, from: number): number | undefined {
  const tokens = readTokens(text).tokens.filter(({ at }) => at >= from);
  const index = tokens.findIndex((token) => isProcessKeyword(token) && !token.assigned);
  const name = tokens[index - 1];
  return name && name.value === undefined ? name.at : tokens[index]?.at;
}

function readDelay(given: { value: string; at: number } | undefined): number | undefined {
  if (given === undefined) return undefined;
  if (/^(?:unl\w*|queued|0)$/i.test(given.value)) return 0;
  const [, hours, minutes, seconds] = /^(\d{1,4})[:.](\d\d?)[:.](\d\d?)$/.exec(given.value) ?? [];
  if (hours !== undefined) return ((Number(hours) * 60 + Number(minutes)) * 60 + Number(seconds)) * 1000;
  throw new Unreadable(given.at, `maxdelay cannot be ${quoted(given.value)}. Use hh:mm:ss, unlimited or 0.`);
}
