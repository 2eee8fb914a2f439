import { fold } from '../base/names.ts';

/** `*` is any run of characters, slashes too, and `?` is any one. Letter case does not count. */
export function matchesWildcard(pattern: string, text: string): boolean {
  const [wanted, given] = [[...fold(pattern)], [...fold(text)]];
  let place = 0;
  // Only the last star is ever tried again, so no pattern can stall this.
  let star: { place: number; at: number } | undefined;
  for (let at = 0; at < given.length; ) {
    if (wanted[place] === '*') star = { place: ++place, at };
    else if (wanted[place] === '?' || wanted[place] === given[at]) [place, at] = [place + 1, at + 1];
    else if (star) [place, at] = [star.place, ++star.at];
    else return false;
  }
  return wanted.slice(place).every((char) => char === '*');
}
