/** One line of a comparison, with its index in each text. Where it is absent, that is the next line's. */
export interface LineEdit {
  sign: ' ' | '-' | '+';
  old: number;
  new: number;
}

/** Past this, the changed middle is shown as replaced whole. */
const MOST_PAIRS = 4_000_000;

/** Keeps the longest run of lines that both have in the same order. */
export function diffLines(before: string[], after: string[]): LineEdit[] {
  const shorter = Math.min(before.length, after.length);
  let [head, tail] = [0, 0];
  while (head < shorter && before[head] === after[head]) head++;
  while (head + tail < shorter && before.at(-1 - tail) === after.at(-1 - tail)) tail++;
  const [oldEnd, newEnd] = [before.length - tail, after.length - tail];
  const width = newEnd - head + 1;
  const size = (oldEnd - head + 1) * width;
  const common = new Uint16Array(size > MOST_PAIRS ? 0 : size);
  const commonFrom = (old: number, now: number): number => common[(old - head) * width + now - head] ?? 0;
  for (let old = oldEnd - 1; old >= head && common.length > 0; old--) {
    for (let now = newEnd - 1; now >= head; now--) {
      common[(old - head) * width + now - head] =
        before[old] === after[now]
          ? commonFrom(old + 1, now + 1) + 1
          : Math.max(commonFrom(old + 1, now), commonFrom(old, now + 1));
    }
  }
  const edits: LineEdit[] = [];
  for (let [old, now] = [0, 0]; old < before.length || now < after.length; ) {
    const isKept = old >= oldEnd ? now >= newEnd : now < newEnd && before[old] === after[now];
    const isRemoved = old < oldEnd && (now >= newEnd || commonFrom(old + 1, now) >= commonFrom(old, now + 1));
    const sign = isKept ? ' ' : isRemoved ? '-' : '+';
    edits.push({ sign, old, new: now });
    if (sign !== '+') old++;
    if (sign !== '-') now++;
  }
  return edits;
}
