import { Fault, messageOf, type Problem, ProblemsError } from '../../base/fault.ts';
import { readWrittenFile } from '../../base/text.ts';
import { parseFlag } from '../schema/fields.ts';
import { findKey } from '../schema/shapes.ts';
import { problemAt } from '../yaml/tree.ts';

const MAX_WRAPPING = 4;

/** One object of an export. It knows which of its keys nobody asked for, since those are not carried over. */
export class Fields {
  readonly #values: Record<string, unknown>;
  readonly #unread: Set<string>;

  constructor(values: unknown) {
    this.#values = isObject(values) ? values : {};
    this.#unread = new Set(Object.keys(this.#values));
  }

  value(wanted: string): unknown {
    const key = findKey(wanted, Object.keys(this.#values)) ?? '';
    this.#unread.delete(key);
    return this.#values[key] ?? undefined;
  }

  text(key: string): string {
    const value = this.value(key);
    return typeof value === 'object' ? JSON.stringify(value) : String(value ?? '').trim();
  }

  /** Undefined if it is not there. Throws the Fault 'invalid' if it is neither yes nor no. */
  flag(key: string): boolean | undefined {
    const text = this.text(key);
    const flag = parseFlag(text);
    if (text === '' || flag !== undefined) return flag;
    throw new Fault('invalid', `"${key}" is "${text.slice(0, 40)}", which is neither true nor false.`);
  }

  /** Those that hold something. Their values are never shown: one may be a password. */
  unread(): string[] {
    return [...this.#unread].filter((key) => !['""', 'null', '[]', '{}'].includes(JSON.stringify(this.#values[key])));
  }
}

export interface Export {
  watches: { path: string; fields: Fields }[];
  rules: Fields[];
  /** Keys beside the watches and rules. */
  others: string[];
  /** Of a whole configuration: its interval and its completion delay, as a watch's settings. */
  timing: { scanInterval?: string; settle?: string };
  warnings: Problem[];
}

/** Watches and rules may be exported to files of their own. */
export function readExports(files: string[]): Export {
  const parts = files.map(readExport);
  return {
    watches: parts.flatMap(({ watches }) => watches),
    rules: parts.flatMap(({ rules }) => rules),
    others: [...new Set(parts.flatMap(({ others }) => others))],
    timing: Object.assign({}, ...parts.map(({ timing }) => timing)),
    warnings: parts.flatMap(({ warnings }) => warnings),
  };
}

function readExport(file: string): Export {
  const wrappers: Fields[] = [];
  const { text, warnings } = readWrittenFile(file);
  const top = unwrap(parseJson(text, file), wrappers);
  // The export of a whole configuration has each list one level down.
  const below = (value: unknown, key: string): unknown => {
    if (!isObject(value) || findKey(key, Object.keys(value)) === undefined) return value;
    wrappers.push(new Fields(value));
    return wrappers.at(-1)?.value(key);
  };
  const watchList = top?.value('watchDirList') ?? below(top?.value('watchDirs'), 'watchDirList') ?? [];
  const rules = below(top?.value('rules'), 'ruleList') ?? top?.value('ruleList') ?? [];
  const ruleList = typeof rules === 'object' ? Object.values(rules as object) : [rules];
  if (!top || typeof watchList !== 'object' || !ruleList.every(isObject)) {
    const expected = 'an object with "watchDirList", and "rules" as a list of objects';
    throw new Fault('invalid', `${file} is not a JSON export of Integrated File Agent, which is ${expected}.`);
  }
  const watches = Object.entries(watchList as object).map(([key, entry]) => {
    const fields = new Fields(entry);
    const path = fields.text('watchedDir') || (Array.isArray(watchList) ? (isObject(entry) ? '' : String(entry)) : key);
    if (path === '') throw new Fault('invalid', `${file}: an entry of "watchDirList" has no "watchedDir".`);
    return { path, fields };
  });
  const basic = new Fields(top.value('basicConfig'));
  const timing = readTiming(basic, file);
  for (const key of ['version', 'minSupportedVersion']) top.value(key);
  const others = [top, basic, ...wrappers].flatMap((fields) => fields.unread());
  return { watches, rules: ruleList.map((rule) => new Fields(rule)), others, timing, warnings };
}

function readTiming(basic: Fields, file: string): Export['timing'] {
  const [interval, delay] = ['watchFileInterval', 'fileCompletionDelay'].map((key) => {
    const text = basic.text(key);
    if (/^\d{0,4}$/.test(text)) return text;
    throw new Fault('invalid', `${file}: "${key}" is "${text.slice(0, 40)}", which is not a number of minutes.`);
  });
  return { ...(Number(interval) > 0 && { scanInterval: `${interval}m` }), ...(delay && { settle: `${delay}m` }) };
}

/** A web service's answer wraps the configuration in a list or an object. */
function unwrap(value: unknown, wrappers: Fields[], depth = 0): Fields | undefined {
  if (typeof value !== 'object' || value === null || depth > MAX_WRAPPING) return undefined;
  const keys = Object.keys(value);
  if (['watchDirList', 'watchDirs', 'rules', 'ruleList'].some((key) => findKey(key, keys))) return new Fields(value);
  const wrapper = new Fields({ ...value });
  for (const [key, inner] of Object.entries(value)) {
    const found = unwrap(inner, wrappers, depth + 1);
    if (!found) continue;
    wrapper.value(key);
    wrappers.push(wrapper);
    return found;
  }
  return undefined;
}

function parseJson(text: string, file: string): unknown {
  try {
    return JSON.parse(text);
  } catch (error) {
    // The parser's message can quote the text, which may hold a password.
    const cause = messageOf(error).replace(/( in JSON)? at position.*|, (\.\.\.)?".*/s, '');
    const place = { source: { name: file, text }, offset: firstMistake(text) };
    throw new ProblemsError([{ ...problemAt(place, `This is not valid JSON: ${cause}.`), excerpt: undefined }]);
  }
}

/** Not every message of the parser names a position, but it does tell a text that is wrong from one that is cut short. */
function firstMistake(text: string): number {
  const isWrong = (length: number): boolean => {
    try {
      return JSON.parse(text.slice(0, length)) && false;
    } catch (error) {
      const position = /at position (\d+)/.exec(messageOf(error))?.[1];
      return position === undefined ? !/end of JSON/.test(messageOf(error)) : Number(position) < length;
    }
  };
  let [low, high] = [0, text.length];
  while (low < high) {
    const middle = Math.floor((low + high) / 2);
    if (isWrong(middle + 1)) high = middle;
    else low = middle + 1;
  }
  return low;
}

function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}
