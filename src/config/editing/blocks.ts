// YAML is cut into blocks of lines, one for each rule or top-level key. A block that did not change is written back
// byte for byte, wherever it has moved.

export interface Block {
  /** Blank lines, and comments that stand apart, such as a heading or a rule that is commented out. */
  above: string[];
  /** The comment directly above it. */
  comment: string[];
  body: string[];
  indent: number;
}

export interface Blocks {
  head: string[];
  blocks: Block[];
  tail: string[];
}

export function indentOf(line: string): number {
  return line.search(/[^ ]|$/);
}

export function isComment(line: string): boolean {
  return /^\s*#/.test(line);
}

/** `starts` are the lines on which the blocks begin. */
export function cutBlocks(lines: string[], starts: number[]): Blocks {
  const indent = indentOf(lines[starts[0] ?? 0] ?? '');
  const isOuterComment = (line: string): boolean => isComment(line) && indentOf(line) <= indent;
  const isOwnComment = (line: string): boolean => isOuterComment(line) && !line.includes('yaml-language-server');
  const isBetween = (line: string): boolean => isOuterComment(line) || /^(---|\.\.\.)?\s*$/.test(line);
  const back = (from: number, passes: (line: string) => boolean): number => {
    let at = from;
    while (at > 0 && passes(lines[at - 1] as string)) at--;
    return at;
  };
  let taken = starts[0] === undefined ? lines.length : back(starts[0], isOwnComment);
  const head = lines.slice(0, taken);
  const blocks = starts.map((start, index) => {
    const commentStart = back(start, isOwnComment);
    const above = lines.slice(taken, commentStart);
    taken = back(starts[index + 1] ?? lines.length, isBetween);
    return { above, comment: lines.slice(commentStart, start), body: lines.slice(start, taken), indent };
  });
  return { head, blocks, tail: lines.slice(taken) };
}

export function joinBlocks({ head, blocks, tail }: Blocks): string[] {
  return [...head, ...blocks.flatMap(({ above, comment, body }) => [...above, ...comment, ...body]), ...tail];
}

export function shift(lines: string[], by: number): string[] {
  if (by >= 0) return lines.map((line) => (line === '' ? line : ' '.repeat(by) + line));
  return lines.map((line) => line.slice(Math.min(-by, indentOf(line))));
}
