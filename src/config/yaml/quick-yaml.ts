import type { SourceFile, TreeEntry, TreeNode } from './tree.ts';

// The full parser took a third of the time to load 1,000 rules. This reads the plain YAML and JSON that most files
// are made of, to the same tree, and gives up on all else: anchors, tags, text over several lines, and every mistake.

const DEEPEST = 20;
/** The full parser says what is wrong with more. */
const MOST_VALUES = 300_000;
const UNUSUAL = /[\u0000-\u0009\u000b-\u001f\u007f-\u00a0\u2028\u2029\ufeff]/;
const BLANK_LINES = /(?: *(?:#.*)?\n)* */y;
const LINE_END = /(?: +#.*| *)\n/y;
const DASH = /- +/y;
const KEY = /([A-Za-z$][\w.-]{0,200}):(?: +|(?=\n))/y;
const FLOW_KEY = /"([^"\\\n<]{0,200})": */y;
const QUOTED = /'((?:[^'\n]|'')*)'|"(?:[^"\\\n]|\\["\\/nt])*"/y;
const PLAIN = /[\w./$](?:[^\n :]|:(?![ \n])| +(?![ \n#:]))*/y;
const FLOW_PLAIN = /[\w./](?:[^\n :,[\]{}]|:(?=[\w/])| +(?![ \n#:,[\]{}]))*/y;
const SPACES = / */y;
const WHITESPACE = /[ \n]*/y;
const TOO_HARD = Symbol('left to the full parser');

export function quickYaml(source: SourceFile): TreeNode | undefined {
  if (UNUSUAL.test(source.text) || /^\.\.\.|^.{20000}/m.test(source.text)) return undefined;
  const text = source.text.endsWith('\n') ? source.text : `${source.text}\n`;
  let at = 0;
  /** Of the line that `at` is in; -1 at the end. */
  let indent = 0;
  let values = 0;

  function take(pattern: RegExp): RegExpExecArray | null {
    pattern.lastIndex = at;
    const match = pattern.exec(text);
    if (match) at = pattern.lastIndex;
    return match;
  }

  function need<T>(found: T): NonNullable<T> {
    if (!found) throw TOO_HARD;
    return found;
  }

  function nextLine(): void {
    take(BLANK_LINES);
    indent = at === text.length ? -1 : column();
  }

  function column(): number {
    return at === 0 ? 0 : at - text.lastIndexOf('\n', at - 1) - 1;
  }

  function block(depth: number): TreeNode {
    need(depth < DEEPEST);
    const [offset, own] = [at, column()];
    if (text[at] === '-') {
      const items: TreeNode[] = [];
      do {
        need(take(DASH));
        KEY.lastIndex = at;
        items.push(KEY.test(text) ? block(depth + 1) : lastOfLine(depth));
      } while (indent === own && text[at] === '-');
      need(indent <= own);
      return { source, offset, kind: 'list', items };
    }
    const entries: TreeEntry[] = [];
    do {
      const place = { source, offset: at };
      const key = need(take(KEY))[1] as string;
      entries.push({
        key,
        place,
        value: text[at] === '\n' || text[at] === '#' ? below(own, depth) : lastOfLine(depth),
      });
    } while (indent === own);
    need(indent < own);
    return { source, offset, kind: 'map', entries };
  }

  function below(keyColumn: number, depth: number): TreeNode {
    nextLine();
    need(indent > keyColumn || (indent === keyColumn && text[at] === '-'));
    return block(depth + 1);
  }

  function lastOfLine(depth: number): TreeNode {
    const node = value(PLAIN, SPACES, depth + 1);
    need(take(LINE_END));
    nextLine();
    return node;
  }

  function value(plain: RegExp, gap: RegExp, depth: number): TreeNode {
    need(++values <= MOST_VALUES);
    const offset = at;
    const opening = text[at];
    if (opening === '[' || opening === '{') return flow(opening === '[' ? ']' : '}', gap, depth);
    if (opening === "'" || opening === '"') {
      const [whole, single] = need(take(QUOTED));
      return { source, offset, kind: 'text', text: single?.replaceAll("''", "'") ?? JSON.parse(whole) };
    }
    const [written] = need(take(plain));
    need(written.toLowerCase() !== 'null');
    return { source, offset, kind: 'text', text: written };
  }

  function flow(closing: string, gap: RegExp, depth: number): TreeNode {
    need(depth < DEEPEST);
    const offset = at++;
    const items: TreeNode[] = [];
    const entries: TreeEntry[] = [];
    for (take(gap); text[at] !== closing; take(gap)) {
      const place = { source, offset: at };
      const key = closing === '}' ? need(take(KEY) ?? take(FLOW_KEY))[1] : undefined;
      const node = value(FLOW_PLAIN, gap, depth + 1);
      if (key === undefined) items.push(node);
      else entries.push({ key, place, value: node });
      take(gap);
      if (text[at] !== closing) need(text[at++] === ',');
    }
    at++;
    return closing === ']' ? { source, offset, kind: 'list', items } : { source, offset, kind: 'map', entries };
  }

  try {
    nextLine();
    const isFlow = text[at] === '{' || text[at] === '[';
    const root = isFlow ? value(PLAIN, WHITESPACE, 0) : block(0);
    if (isFlow) need(take(LINE_END));
    take(BLANK_LINES);
    return at === text.length ? root : undefined;
  } catch (error) {
    // A pattern that has repeated millions of times runs out of stack.
    if (error === TOO_HARD || error instanceof RangeError) return undefined;
    throw error;
  }
}
