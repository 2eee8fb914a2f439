// Tells the signs of a glob from its plain text. Names are full of brackets, so a sign counts only if it is closed.

export type GlobToken =
  | { kind: 'text'; char: string }
  /** `*`, `?`, and the signs of a group in braces or parentheses. */
  | { kind: 'sign'; sign: string }
  /** `**`; `folders` where it stands with its slash for any number of them. */
  | { kind: 'deep'; folders: boolean }
  | { kind: 'class'; written: string }
  | { kind: 'range'; written: string };

export interface GlobSyntax {
  tokens: GlobToken[];
  /** It needs more than the plain matcher has. */
  isExtended: boolean;
  /** What looks like an extended glob, and is read as a wildcard or text with parentheses after it. */
  plainGroups: string[];
}

const ESCAPED = /\\([\\*?[\]{}!,()|])/y;
const CLASS = /\[[!^]?(?:\[:[a-z]+:\]|.)(?:\[:[a-z]+:\]|[^\]])*\]/suy;
const RANGE = /\{(?:-?\d{1,9}\.\.-?\d{1,9}|[a-z]\.\.[a-z])(?:\.\.\d{1,9})?\}/iy;
const MAX_DEPTH = 16;

/** A quick test that no extended glob fails. */
export function mayBeExtended(glob: string): boolean {
  return /[@+!*?]\(|\[:|\.\./.test(glob);
}

export function readGlobSyntax(glob: string): GlobSyntax {
  const syntax: GlobSyntax = { tokens: [], isExtended: false, plainGroups: [] };
  readInto(syntax, glob, 0);
  return syntax;
}

function readInto(syntax: GlobSyntax, glob: string, depth: number): void {
  const { tokens } = syntax;
  for (let at = 0; at < glob.length; ) {
    const take = (pattern: RegExp): RegExpExecArray | null => {
      pattern.lastIndex = at;
      const match = pattern.exec(glob);
      if (match) at = pattern.lastIndex;
      return match;
    };
    const start = at;
    const escaped = take(ESCAPED)?.[1];
    const written = escaped === undefined ? (take(CLASS) ?? take(RANGE))?.[0] : undefined;
    const group = at === start && depth < MAX_DEPTH ? groupAt(glob, at, syntax) : undefined;
    if (escaped !== undefined) tokens.push({ kind: 'text', char: escaped });
    else if (written !== undefined) {
      tokens.push({ kind: written[0] === '[' ? 'class' : 'range', written });
      syntax.isExtended ||= /^\{|.\[:[a-z]+:\]/.test(written) || /^\[\[:/.test(written);
    } else if (group) {
      const isBraces = group.opening === '{';
      syntax.isExtended ||= !isBraces;
      for (const [index, option] of group.options.entries()) {
        tokens.push({ kind: 'sign', sign: index === 0 ? group.opening : isBraces ? ',' : '|' });
        readInto(syntax, option, depth + 1);
      }
      tokens.push({ kind: 'sign', sign: isBraces ? '}' : ')' });
      at = group.end;
    } else if (take(/\*{2,}/y)) {
      tokens.push({ kind: 'deep', folders: (start === 0 || glob[start - 1] === '/') && take(/\//y) !== null });
    } else {
      const char = take(/./suy)?.[0] ?? '';
      tokens.push(char === '*' || char === '?' ? { kind: 'sign', sign: char } : { kind: 'text', char });
    }
  }
}

interface Group {
  opening: string;
  options: string[];
  end: number;
}

function groupAt(glob: string, start: number, syntax: GlobSyntax): Group | undefined {
  const opening = /^(?:\{|[@+!*?]\()/.exec(glob.slice(start, start + 2))?.[0];
  if (opening === undefined) return undefined;
  const [open, between, close] = opening === '{' ? '{,}' : '(|)';
  const options: string[] = [];
  let from = start + opening.length;
  for (let at = from, inside = 0; at < glob.length; at++) {
    const char = glob[at];
    if (char === '\\') at++;
    else if (char === open) inside++;
    else if (char === close && inside > 0) inside--;
    else if (inside === 0 && (char === between || char === close)) {
      options.push(glob.slice(from, at));
      from = at + 1;
      if (char === between) continue;
      const written = glob.slice(start, from);
      if (options.length > 1 || /^[@+!]/.test(opening) || (opening !== '{' && /\[:|\.\.|..[@+]\(/.test(written))) {
        return { opening, options, end: from };
      }
      // Whoever writes report*(1).pdf means "report (1).pdf", and never report.pdf.
      if (opening !== '{') syntax.plainGroups.push(written);
      return undefined;
    }
  }
  return undefined;
}

/** The tokens around and inside a `!(...)`. */
export interface Negation {
  /** Up to and including the slash before its name. */
  folders: GlobToken[];
  start: string;
  barred: GlobToken[];
  end: string;
  /** From the slash after its name. */
  below: GlobToken[];
}

export const isNegation = (token: GlobToken): boolean => token.kind === 'sign' && token.sign === '!(';

/**
 * Undefined unless there is one `!(...)`, in no other group, with only plain text beside it in its name.
 * Any other needs a look-ahead, whose time has no bound.
 */
export function splitNegation(tokens: GlobToken[]): Negation | undefined {
  const depths: number[] = [];
  let depth = 0;
  for (const token of tokens) {
    if (token.kind === 'sign' && /[({]/.test(token.sign)) depth++;
    if (token.kind === 'sign' && /[)}]/.test(token.sign)) depth--;
    depths.push(depth);
  }
  const open = tokens.findIndex(isNegation);
  if (depths[open] !== 1 || tokens.findLastIndex(isNegation) !== open) return undefined;
  const close = depths.indexOf(0, open);
  const isSlash = (token: GlobToken): boolean => token.kind === 'text' && token.char === '/';
  const endsFolder = (token: GlobToken): boolean => isSlash(token) || (token.kind === 'deep' && token.folders);
  const first = tokens.findLastIndex((token, at) => at < open && depths[at] === 0 && endsFolder(token)) + 1;
  const slash = tokens.findIndex((token, at) => at > close && depths[at] === 0 && isSlash(token));
  const last = slash < 0 ? tokens.length : slash;
  const [start, end] = [tokens.slice(first, open), tokens.slice(close + 1, last)].map((beside) =>
    beside.every(({ kind }) => kind === 'text')
      ? beside.map((token) => ('char' in token ? token.char : '')).join('')
      : undefined,
  );
  if (start === undefined || end === undefined) return undefined;
  const barred: GlobToken[] = [{ kind: 'sign', sign: '@(' }, ...tokens.slice(open + 1, close + 1)];
  return { folders: tokens.slice(0, first), start, barred, end, below: tokens.slice(last) };
}
