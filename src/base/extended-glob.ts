import { createRequire } from 'node:module';
import { Fault } from './fault.ts';
import { type GlobToken, isNegation, type Negation, splitNegation } from './glob-syntax.ts';

// micromatch turns an extended glob into a regular expression, and RE2 runs that in linear time.
// Together they take some 20 MB, so they are loaded by the first glob that needs them.

type Test = (text: string) => boolean;

interface Options {
  caseSensitive?: boolean;
  crossSlashes?: boolean;
}

const MOST_STATES = 5000;
const MASKS = 0xe000;
/** Its guards for the names "." and "..", and for an empty one. RE2 has no look-ahead, and no file has such a name. */
const LOOK_AHEADS = /\(\?=\.\)|\(\?!(?:\(\?:\^\|\\\/\))?\\\.\{1,2\}\(\?:\\\/\|\$\)\)/g;

const load = <T>(name: string): T => createRequire(import.meta.url)(name);
const literal = (char: string): string => `\\x{${char.codePointAt(0)?.toString(16)}}`;

/** Undefined for a `!(...)` that cannot be matched in bounded time. Throws the Fault 'invalid' if it cannot be compiled. */
export function compileExtendedGlob(tokens: GlobToken[], options: Options): Test | undefined {
  if (!tokens.some(isNegation)) return compile(tokens, options);
  const negation = splitNegation(tokens);
  if (!negation || (options.crossSlashes && negation.folders.length + negation.below.length > 0)) return undefined;
  return compileNegation(negation, options);
}

function compileNegation({ folders, start, barred, end, below }: Negation, options: Options): Test {
  const [isAbove, isBarred, isBelow] = [folders, barred, below].map((part) => compile(part, options)) as [
    Test,
    Test,
    Test,
  ];
  const fits = (name: string): boolean =>
    name.length >= start.length + end.length &&
    name.startsWith(start) &&
    name.endsWith(end) &&
    !isBarred(name.slice(start.length, name.length - end.length));
  if (options.crossSlashes) return fits;
  return (path) =>
    [...path.matchAll(/[^/]+/g)].some(
      ({ 0: name, index }) => fits(name) && isBelow(path.slice(index + name.length)) && isAbove(path.slice(0, index)),
    );
}

function compile(tokens: GlobToken[], options: Options): Test {
  if (tokens.length === 0) return (text) => text === '';
  const micromatch = load<typeof import('micromatch')>('micromatch');
  const { RE2JS } = load<typeof import('re2js')>('re2js');
  const any = options.crossSlashes ? '.' : '[^/]';
  // micromatch gives a meaning to signs that are common in names, so all but the groups reach it as private letters.
  const masked: string[] = [];
  const mask = (source: string): string => String.fromCharCode(MASKS + masked.push(source) - 1);
  const glob = tokens.map((token) => {
    switch (token.kind) {
      case 'text':
        return /[a-z\d]/i.test(token.char) ? token.char : mask(literal(token.char));
      case 'sign':
        return token.sign === '?' ? mask(any) : token.sign === '*' ? mask(`${any}*`) : token.sign;
      case 'deep':
        return mask(token.folders ? '(?:.*/)?' : '.*');
      case 'class':
        return mask(classSource(token.written, options));
      default:
        return mask(rangeSource(token.written, micromatch));
    }
  });
  // The guard against nested repeats would turn them into text. It is for engines that backtrack.
  const settings = { dot: true, nonegate: true, strictSlashes: true, fastpaths: false, maxExtglobRecursion: false };
  const source = micromatch
    .makeRe(glob.join(''), settings as import('micromatch').Options)
    .source.replace(LOOK_AHEADS, '')
    .replace(/[\ue000-\uefff]/g, (letter) => `(?:${masked[letter.charCodeAt(0) - MASKS]})`);
  try {
    const pattern = RE2JS.compile(source, RE2JS.DOTALL | (options.caseSensitive ? 0 : RE2JS.CASE_INSENSITIVE));
    if (pattern.programSize() <= MOST_STATES) return (text) => pattern.matcher(text).matches();
  } catch (error) {
    throw new Fault('invalid', 'This pattern cannot be read. Check its ranges, and the names in [[:digit:]].', {
      cause: error,
    });
  }
  throw new Fault('invalid', 'This pattern is too large. Write a list of smaller ones.');
}

/** As in a plain glob, a class also matches itself: "scan [1].pdf". */
function classSource(written: string, { crossSlashes }: Options): string {
  const [, not, inside = ''] = /^\[([!^]?)(.+)\]$/s.exec(written) ?? [];
  const members = [...inside.matchAll(/\[:[a-z]+:\]|(.)-(.)|./gsu)].map(([whole, low, high]) => {
    if (low !== undefined && high !== undefined) return `${literal(low)}-${literal(high)}`;
    return whole.startsWith('[:') ? whole : literal(whole);
  });
  const set = not ? `[^${members.join('')}${crossSlashes ? '' : '/'}]` : `[${members.join('')}]`;
  return `${set}|${[...written].map(literal).join('')}`;
}

function rangeSource(written: string, micromatch: typeof import('micromatch')): string {
  const [from = 0, to = 0, step = 1] = written.slice(1, -1).split('..').map(Number);
  // Only a range with no step has a short form.
  if (step !== 1 && Math.abs(to - from) / Math.max(step, 1) > 1000) {
    throw new Fault('invalid', `${written} stands for more than 1,000 numbers. Leave its step out, or use a "regex".`);
  }
  return micromatch.braces(written, { strictZeros: true } as import('micromatch').Options).join('|');
}
