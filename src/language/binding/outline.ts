import type { Piece } from '../../model/work.ts';

/**
 * The author's text with a numbered gap for each piece of data, so that parsing it cannot parse the data.
 * `fill` turns any stretch of the text back into pieces. No Process or symbol holds a NUL.
 */
export function outline(pieces: Piece[]): { text: string; fill(stretch: string): Piece[] } {
  return {
    text: pieces.map(({ kind, value }, index) => (kind === 'text' ? value : `\0${index}\0`)).join(''),
    fill: (stretch) =>
      stretch.split('\0').flatMap((value, index): Piece | Piece[] => {
        if (index % 2 === 1) return pieces[Number(value)] ?? [];
        return value === '' ? [] : { kind: 'text', value };
      }),
  };
}
