import {
  type Alias,
  Composer,
  type CST,
  type Document,
  isAlias,
  isMap,
  isScalar,
  Lexer,
  type ParsedNode,
  Parser,
  type YAMLError,
} from 'yaml';
import { type Problem, ProblemsError } from '../../base/fault.ts';
import { problemAt, refuse, type SourceFile, type Spot, type TreeEntry, type TreeNode } from './tree.ts';

export const MAX_DEPTH = 64;
/** In one file, counting what an alias stands for each time it is used. */
export const MAX_VALUES = 1_000_000;
/** Words, signs and line ends. The parser holds several objects for each, so this bounds its memory. */
const MAX_LEXEMES = 600_000;
const MAX_SYNTAX_ERRORS = 20;
const QUOTE_IT = 'Put the whole value in single quotes.';

/** Throws ProblemsError for text that is not YAML or is past a limit. */
export function parseYaml(source: SourceFile): TreeNode {
  const document = parseDocument(source);
  const problems = syntaxProblems(source, document.errors);
  const tree = toTree(source, document.contents, problems);
  // One mistake often trips the parser several times in its line.
  const distinct = problems.filter(({ line }, index) => problems.findIndex((other) => other.line === line) === index);
  if (distinct.length > 0) throw new ProblemsError(distinct);
  return tree;
}

export function parseDocument(source: SourceFile): Document.Parsed {
  if (source.text.length > MAX_LEXEMES / 2) refuseIfWide(source);
  const composer = new Composer({ schema: 'failsafe', uniqueKeys: false, prettyErrors: false });
  const [document, ...more] = withoutStacks(() => [...composer.compose(tokens(source), true, source.text.length)]);
  const second = more.find(({ contents }) => contents && !(isScalar(contents) && contents.value === ''));
  if (second) refuse({ source, offset: second.range[0] }, 'A second YAML document starts here. Remove the "---".');
  return document as Document.Parsed;
}

/** The parser makes an Error of each mistake, and a file can hold a great many. */
function withoutStacks<T>(work: () => T): T {
  const limit = Error.stackTraceLimit;
  Error.stackTraceLimit = 0;
  try {
    return work();
  } finally {
    Error.stackTraceLimit = limit;
  }
}

function refuseIfWide(source: SourceFile): void {
  let count = 0;
  let offset = 0;
  for (const lexeme of new Lexer().lex(source.text)) {
    // A plain value comes after a mark that is not in the text, and blanks cost little.
    if (/^[\x02\x18\x1f]$/.test(lexeme)) continue;
    offset += lexeme.length;
    if (/^ +$/.test(lexeme) || ++count <= MAX_LEXEMES) continue;
    refuse({ source, offset }, 'This file holds more than 600,000 words, signs and lines. Split it into several.');
  }
}

function* tokens(source: SourceFile): Generator<CST.Token> {
  const parser = new Parser();
  for (const lexeme of new Lexer().lex(source.text)) {
    yield* parser.next(lexeme);
    if (parser.stack.length > MAX_DEPTH + 2) {
      refuse({ source, offset: parser.offset }, `This is nested more than ${MAX_DEPTH} levels deep.`);
    }
  }
  yield* parser.end();
}

function syntaxProblems(source: SourceFile, errors: YAMLError[]): Problem[] {
  // What follows a tab, or the point at which the parser lost its way, is misread: those errors may be none.
  const tabs = errors.filter(({ code }) => code === 'TAB_AS_INDENT');
  const own = errors.filter(({ message }, index) => index === 0 || !message.includes('in YAML stream'));
  return (tabs.length > 0 ? tabs : own).slice(0, MAX_SYNTAX_ERRORS).map(({ code, message, pos: [offset] }) => {
    const line = source.text.slice(source.text.lastIndexOf('\n', offset - 1) + 1, offset + 1);
    const sign = /(?:[:,[-]\s+|\[)([>|%@`])/.exec(line)?.[1];
    // The parser's own messages can quote the value, which may be a password.
    let cause = `This is not valid YAML: ${message.replace(/: .*$/s, '').replace(/\.$/, '')}.`;
    if (code === 'TAB_AS_INDENT' || /^ *\t/.test(line)) cause = 'This line is indented with a tab. YAML needs spaces.';
    else if (line.startsWith('`')) cause = 'This line is Markdown, not YAML. Remove it.';
    else if (code === 'BAD_DQ_ESCAPE') cause = `In double quotes a backslash starts an escape. ${QUOTE_IT}`;
    else if (sign) cause = `YAML gives "${sign}" a meaning at the start of a value. ${QUOTE_IT}`;
    else if (code === 'BLOCK_AS_IMPLICIT_KEY') cause += ' Check the indentation, and quote a value that holds ": ".';
    else if (/%\{|\$\{/.test(line)) cause += ' Inside { } or [ ], a value that holds braces needs single quotes.';
    return problemAt({ source, offset: Math.min(offset, source.text.length) }, cause);
  });
}

function toTree(source: SourceFile, root: ParsedNode | null, problems: Problem[]): TreeNode {
  const anchors = new Map<string, { node: TreeNode; values: number }>();
  let values = 0;
  const complain = (place: Spot, message: string): TreeNode => {
    if (problems.length < MAX_SYNTAX_ERRORS) problems.push(problemAt(place, message));
    return { ...place, kind: 'empty', explicit: true };
  };

  function convert(node: ParsedNode | null, near: number): TreeNode {
    const place = { source, offset: node?.range[0] ?? near };
    if (!node) return { ...place, kind: 'empty', explicit: false };
    const anchored = isAlias(node) ? anchors.get(node.source) : undefined;
    const before = values;
    values += anchored?.values ?? 1;
    if (values > MAX_VALUES) refuse(place, 'With its aliases expanded, this file holds more than 1,000,000 values.');
    if (isAlias(node)) {
      return anchored?.node ?? complain(place, `YAML reads a value that starts with "*" as an alias. ${QUOTE_IT}`);
    }
    if (node.anchor?.includes('=')) {
      return complain(place, `YAML reads a value that starts with "&" as an anchor. ${QUOTE_IT}`);
    }
    if (node.tag && !node.tag.startsWith('tag:yaml.org')) {
      return complain(place, `YAML reads a value that starts with "!" as a tag. ${QUOTE_IT}`);
    }
    const converted = convertPlain(node, place);
    if (node.anchor) anchors.set(node.anchor, { node: converted, values: values - before });
    return converted;
  }

  function convertPlain(node: Exclude<ParsedNode, Alias.Parsed>, place: Spot): TreeNode {
    if (isScalar(node)) {
      const text = String(node.value ?? '');
      const empty = node.type === 'PLAIN' && /^(|~|null)$/i.test(text);
      return empty ? { ...place, kind: 'empty', explicit: text !== '' } : { ...place, kind: 'text', text };
    }
    if (!isMap<ParsedNode, ParsedNode | null>(node)) {
      return { ...place, kind: 'list', items: node.items.map((item) => convert(item, place.offset)) };
    }
    const entries: TreeEntry[] = [];
    const merged: TreeEntry[] = [];
    for (const pair of node.items) {
      const at = { source, offset: pair.key?.range[0] ?? place.offset };
      const value = convert(pair.value, at.offset);
      const key = isScalar(pair.key) ? String(pair.key.value ?? '') : undefined;
      if (key === undefined) complain(at, 'A key must be plain text.');
      else if (key !== '<<') entries.push({ key, place: at, value });
      else {
        for (const map of value.kind === 'list' ? value.items : [value]) {
          if (map.kind !== 'map') complain(at, '"<<" takes the alias of a map.');
          else for (const entry of map.entries) merged.push(entry);
        }
      }
    }
    return { ...place, kind: 'map', entries: merged.length > 0 ? merge(entries, merged) : entries };
  }

  return convert(root, 0);
}

function merge(own: TreeEntry[], inherited: TreeEntry[]): TreeEntry[] {
  const taken = new Set(own.map(({ key }) => key.toLowerCase()));
  return [...own, ...inherited.filter(({ key }) => !taken.has(key.toLowerCase()) && taken.add(key.toLowerCase()))];
}
