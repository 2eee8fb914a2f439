/** ` Did you mean "x"?` for the nearest of `known`, or '' if none is near. */
export function didYouMean(word: string, known: readonly string[]): string {
  const plain = (text: string): string => text.toLowerCase().replace(/[\s_-]/g, '');
  const typed = plain(word.slice(0, 80));
  let best: string | undefined;
  let least = Math.min(3, Math.max(1, Math.floor(typed.length / 3))) + 1;
  for (const candidate of known) {
    const meant = plain(candidate);
    const partial = Math.min(typed.length, meant.length) >= 4 && (meant.includes(typed) || typed.includes(meant));
    const edits = Math.abs(typed.length - meant.length) < least ? distance(typed, meant) : Infinity;
    const cost = Math.min(edits, partial ? 1.5 : Infinity);
    if (cost < least) [best, least] = [candidate, cost];
  }
  return best === undefined ? '' : ` Did you mean "${best}"?`;
}

/** `a, b or c`. */
export function alternatives(words: readonly string[]): string {
  return words.length < 2 ? words.join('') : `${words.slice(0, -1).join(', ')} or ${words.at(-1)}`;
}

/** Edits from one word to the other, where swapping two neighbours is one edit. */
function distance(from: string, to: string): number {
  let twoBack: number[] = [];
  let previous = Array.from({ length: to.length + 1 }, (_, index) => index);
  for (let row = 1; row <= from.length; row++) {
    const current = [row];
    for (let column = 1; column <= to.length; column++) {
      const swapped = from[row - 1] === to[column - 2] && from[row - 2] === to[column - 1];
      current[column] = Math.min(
        (previous[column] ?? 0) + 1,
        (current[column - 1] ?? 0) + 1,
        (previous[column - 1] ?? 0) + (from[row - 1] === to[column - 1] ? 0 : 1),
        swapped ? (twoBack[column - 2] ?? 0) + 1 : Infinity,
      );
    }
    [twoBack, previous] = [previous, current];
  }
  return previous[to.length] ?? 0;
}
