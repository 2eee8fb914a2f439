import { compileExtendedGlob } from './extended-glob.ts';
import { isNegation, mayBeExtended, readGlobSyntax, splitNegation } from './glob-syntax.ts';
import { fold } from './names.ts';

// Globs run as a set of states that advances one character at a time. Nothing backtracks, so the time is at most
// the pattern's length times the text's, whatever the pattern.

export interface GlobOptions {
  caseSensitive?: boolean;
  /** For text that is not a path: `*` and `?` match a slash too. */
  crossSlashes?: boolean;
}

type Accepts = (char: string) => boolean;
type Part =
  | { kind: 'literal'; text: string }
  | { kind: 'one'; accepts: Accepts }
  | { kind: 'many'; accepts: Accepts }
  | { kind: 'either'; options: Part[][] };

interface State {
  /** Without it, the state passes on to `next` and takes no character. */
  accepts?: Accepts;
  next: State[];
  visited: number;
}

export interface Glob {
  /** The text must be in the form that `comparable` gives. */
  test(text: string): boolean;
  /** Pieces of text that every match contains. */
  literals: string[];
}

const MAX_BRACE_DEPTH = 16;
const anyChar: Accepts = () => true;
const notSlash: Accepts = (char) => char !== '/';

/** The form in which patterns and text meet. Lower case alone would leave two forms each of sigma and of s. */
export function comparable(text: string, caseSensitive = false): string {
  if (!/[^ -~]/.test(text)) return caseSensitive ? text : text.toLowerCase();
  if (caseSensitive) return text.normalize('NFC');
  return fold(text).replace(/[ςſ]/g, (char) => (char === 'ς' ? 'σ' : 's'));
}

export function escapeGlob(text: string): string {
  return text.replace(/[\\*?[\]{}!()]/g, '\\$&');
}

/**
 * `*`, `?`, `**`, `[a-z]`, `[!a-z]`, `{a,b}`, the extended `@(a|b)`, `[[:digit:]]` and `{1..9}`, and `\` before a sign.
 * All else stands for itself. Throws the Fault 'invalid' for an extended glob that cannot be compiled.
 */
export function compileGlob(glob: string, options: GlobOptions = {}): (text: string) => boolean {
  const { test } = prepareGlob(glob, options);
  return (text) => test(comparable(text, options.caseSensitive));
}

export function prepareGlob(glob: string, options: GlobOptions = {}): Glob {
  const written = comparable(glob, options.caseSensitive);
  const plain = preparePlainGlob(written, options);
  const syntax = mayBeExtended(written) ? readGlobSyntax(written) : undefined;
  const extended = syntax?.isExtended ? compileExtendedGlob(syntax.tokens, options) : undefined;
  // A name such as "c++(1).txt" still matches itself.
  return extended ? { test: (text) => extended(text) || plain.test(text), literals: [] } : plain;
}

/** Whether the "!" that it starts with opens a `!(...)`, and does not bar the rest. */
export function startsWithNegation(glob: string): boolean {
  if (!glob.startsWith('!(')) return false;
  const { tokens } = readGlobSyntax(glob);
  return tokens.slice(0, 1).some(isNegation) && splitNegation(tokens) !== undefined;
}

function preparePlainGlob(glob: string, options: GlobOptions): Glob {
  const parts = parse([...glob], options.crossSlashes ? anyChar : notSlash, 0);
  const literals = parts.flatMap((part) => (part.kind === 'literal' ? [part.text] : []));
  return { test: shortcut(parts) ?? simulation(parts, literals), literals };
}

function parse(chars: string[], wild: Accepts, depth: number): Part[] {
  const parts: Part[] = [];
  const addLiteral = (text: string): void => {
    const last = parts.at(-1);
    if (last?.kind === 'literal') last.text += text;
    else parts.push({ kind: 'literal', text });
  };
  for (let at = 0; at < chars.length; at++) {
    const char = chars[at] as string;
    const group = char === '[' ? readClass(chars, at, wild) : char === '{' ? readBraces(chars, at, wild, depth) : null;
    if (group) {
      parts.push(group.part);
      at = group.end;
    } else if (char === '*') {
      const start = at;
      while (chars[at + 1] === '*') at++;
      const many: Part = { kind: 'many', accepts: at > start ? anyChar : wild };
      const wholeFolders = at > start && (start === 0 || chars[start - 1] === '/') && chars[at + 1] === '/';
      parts.push(wholeFolders ? { kind: 'either', options: [[], [many, { kind: 'literal', text: '/' }]] } : many);
      if (wholeFolders) at++;
    } else if (char === '?') parts.push({ kind: 'one', accepts: wild });
    else if (char === '\\' && /[\\*?[\]{}!,()]/.test(chars[at + 1] ?? '')) addLiteral(chars[++at] as string);
    else addLiteral(char);
  }
  return parts;
}

function readClass(chars: string[], start: number, wild: Accepts): { part: Part; end: number } | undefined {
  const negated = chars[start + 1] === '!' || chars[start + 1] === '^';
  const first = start + (negated ? 2 : 1);
  const end = chars.indexOf(']', first + 1);
  if (end < 0) return undefined;
  const ranges: [number, number][] = [];
  const codeAt = (at: number): number => chars[at]?.codePointAt(0) ?? 0;
  for (let at = first; at < end; at++) {
    const low = codeAt(at);
    if (chars[at + 1] === '-' && at + 2 < end) at += 2;
    ranges.push([low, codeAt(at)]);
  }
  const accepts: Accepts = (char) => {
    const code = char.codePointAt(0) ?? 0;
    return wild(char) && ranges.some(([low, high]) => code >= low && code <= high) !== negated;
  };
  // Names such as "scan [1].pdf" are common, and whoever types one means it.
  const itself: Part = { kind: 'literal', text: chars.slice(start, end + 1).join('') };
  return { part: { kind: 'either', options: [[{ kind: 'one', accepts }], [itself]] }, end };
}

function readBraces(
  chars: string[],
  start: number,
  wild: Accepts,
  depth: number,
): { part: Part; end: number } | undefined {
  if (depth >= MAX_BRACE_DEPTH) return undefined;
  const cuts = [start];
  for (let at = start + 1, open = 0; at < chars.length; at++) {
    const char = chars[at];
    if (char === '\\') at++;
    else if (char === '{') open++;
    else if (char === ',' && open === 0) cuts.push(at);
    else if (char === '}' && open-- === 0) {
      if (cuts.length === 1) return undefined;
      const options = cuts.map((cut, index) => parse(chars.slice(cut + 1, cuts[index + 1] ?? at), wild, depth + 1));
      return { part: { kind: 'either', options }, end: at };
    }
  }
  return undefined;
}

/** Most globs are a name, or a start and an end around one star. */
function shortcut(parts: Part[]): Glob['test'] | undefined {
  const rest = [...parts];
  const take = (): string => (rest[0]?.kind === 'literal' ? (rest.shift() as { text: string }).text : '');
  const start = take();
  const star = rest.shift();
  if (!star) return (text) => text === start;
  const end = take();
  if (star.kind !== 'many' || rest.length > 0) return undefined;
  return (text) =>
    text.length >= start.length + end.length &&
    text.startsWith(start) &&
    text.endsWith(end) &&
    (star.accepts === anyChar || !text.slice(start.length, text.length - end.length).includes('/'));
}

function link(parts: Part[], end: State): State {
  const step = (accepts: Accepts, next: State): State => ({ accepts, next: [next], visited: 0 });
  return parts.reduceRight((next: State, part): State => {
    if (part.kind === 'one') return step(part.accepts, next);
    if (part.kind === 'either') return { next: part.options.map((option) => link(option, next)), visited: 0 };
    if (part.kind === 'literal') {
      return [...part.text].reduceRight((after, wanted) => step((char) => char === wanted, after), next);
    }
    const loop: State = { next: [next], visited: 0 };
    loop.next.push(step(part.accepts, loop));
    return loop;
  }, end);
}

function simulation(parts: Part[], literals: string[]): Glob['test'] {
  const end: State = { next: [], visited: 0 };
  let start: State | undefined;
  let round = 0;
  const spread = (pending: State[]): State[] => {
    const waiting: State[] = [];
    round++;
    for (let state = pending.pop(); state; state = pending.pop()) {
      if (state.visited === round) continue;
      state.visited = round;
      if (state.accepts) waiting.push(state);
      else for (const next of state.next) pending.push(next);
    }
    return waiting;
  };
  return (text) => {
    if (!literals.every((literal) => text.includes(literal))) return false;
    start ??= link(parts, end);
    let states = spread([start]);
    for (const char of text) {
      if (states.length === 0) return false;
      const moved: State[] = [];
      for (const state of states) if (state.accepts?.(char)) moved.push(state.next[0] as State);
      states = spread(moved);
    }
    return end.visited === round;
  };
}
