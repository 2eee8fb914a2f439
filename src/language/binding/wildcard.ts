import type { Piece } from '../../model/work.ts';
import type { CopyClause } from '../program.ts';
import { outline } from './outline.ts';

const ANY_RUN = Symbol('*');
const ANY_ONE = Symbol('?');
type Unit = string | typeof ANY_RUN | typeof ANY_ONE;

/** Only a `*` or `?` that the author wrote is a wildcard. */
export const hasWildcard = (pieces: Piece[]): boolean =>
  pieces.some(({ kind, value }) => kind === 'text' && /[*?]/.test(value));

/** The pieces up to and including the last slash, and those after it. */
export function splitFolder(pieces: Piece[]): [Piece[], Piece[]] {
  const index = pieces.findLastIndex(({ value }) => value.includes('/'));
  const piece = pieces[index];
  if (piece === undefined) return [[], pieces];
  const cut = piece.value.lastIndexOf('/') + 1;
  return [
    [...pieces.slice(0, index), { ...piece, value: piece.value.slice(0, cut) }],
    [{ ...piece, value: piece.value.slice(cut) }, ...pieces.slice(index + 1)],
  ];
}

/** The text before and after the one `*` of a target's name. */
export function aroundStar(name: Piece[]): CopyClause['around'] {
  const { text, fill } = outline(name);
  const [before, after, more] = text.split('*').map((part) =>
    fill(part)
      .map(({ value }) => value)
      .join(''),
  );
  return before === undefined || after === undefined || more !== undefined || text.includes('?')
    ? undefined
    : [before, after];
}

/** As in a shell, a wildcard does not match a leading dot. */
export function compileWildcard(name: Piece[], ignoresCase = false): NonNullable<CopyClause['wildcard']> {
  const charsOf = (text: string): string[] => [...(ignoresCase ? text.toLowerCase() : text)];
  const units = name.flatMap(({ kind, value }) =>
    charsOf(value).map(
      (char): Unit => (kind !== 'text' ? char : char === '*' ? ANY_RUN : char === '?' ? ANY_ONE : char),
    ),
  );
  return {
    display: name.map(({ value }) => value).join(''),
    matches: (candidate) => (units[0] === '.' || !candidate.startsWith('.')) && matches(units, charsOf(candidate)),
  };
}

/** Only the last star is ever retried, so no pattern can stall. */
function matches(units: Unit[], chars: string[]): boolean {
  let [unit, char, star, afterStar] = [0, 0, -1, 0];
  while (char < chars.length) {
    if (units[unit] === ANY_RUN) [star, afterStar] = [unit++, char];
    else if (units[unit] === ANY_ONE || units[unit] === chars[char]) [unit, char] = [unit + 1, char + 1];
    else if (star < 0) return false;
    else [unit, char] = [star + 1, ++afterStar];
  }
  return units.slice(unit).every((rest) => rest === ANY_RUN);
}
