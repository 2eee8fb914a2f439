import {
  Document,
  isAlias,
  isMap,
  isNode,
  isScalar,
  isSeq,
  type Node,
  Pair,
  Scalar,
  visit,
  YAMLMap,
  YAMLSeq,
} from 'yaml';
import type { Written, WrittenMap } from '../../api/editing.ts';
import { findKey } from '../schema/shapes.ts';
import { isWrittenMap, sameWritten } from './written.ts';

const STYLE = { lineWidth: 0, singleQuote: true, verifyAliasOrder: false, doubleQuotedMinMultiLineLength: Infinity };
/** Text that no YAML reader takes for anything else. */
const PLAIN = /^(?!(true|false|yes|no|on|off|y|n|null|[\d.]+)$)[\w./][\w./ @-]*(?<! )$/i;

export function documentLines(document: Document): string[] {
  return document.toString(STYLE).replace(/\n$/, '').split('\n');
}

export function newLines(value: Written): string[] {
  const document = new Document(undefined, { schema: 'failsafe' });
  document.contents = createNode(value);
  return documentLines(document);
}

/**
 * Changes no more of the node than differs, so that the rest keeps its comments and spelling.
 * With `spellOut`, aliases give way to their values, since what they refer to has changed or moved.
 */
export function patchNode(node: unknown, before: Written | undefined, after: Written, spellOut: boolean): Node {
  if (isNode(node) && sameWritten(before, after) && !(spellOut && usesAlias(node))) return node;
  if (isMap(node) && isWrittenMap(before) && isWrittenMap(after)) return patchMap(node, before, after, spellOut);
  if (isSeq(node) && Array.isArray(before) && Array.isArray(after)) {
    const unused = new Set(before.keys());
    const take = (at: number | undefined): number | undefined =>
      at !== undefined && unused.delete(at) ? at : undefined;
    const equal = after.map((item) => take([...unused].find((at) => sameWritten(before[at], item))));
    node.items = after.map((item, index) => {
      const at = equal[index] ?? take(index);
      return at === undefined ? createNode(item) : patchNode(node.items[at], before[at], item, spellOut);
    });
    return node;
  }
  const created = createNode(after);
  if (!isNode(node)) return created;
  const { comment, commentBefore, spaceBefore } = node;
  return Object.assign(created, { comment, commentBefore, spaceBefore });
}

function patchMap(node: YAMLMap, before: WrittenMap, after: WrittenMap, spellOut: boolean): Node {
  const own = new Set<string>();
  node.items = node.items.filter((pair) => {
    const written = String(isScalar(pair.key) ? pair.key.value : '');
    if (written === '<<') return !spellOut;
    const key = findKey(written, Object.keys(before)) ?? written;
    const value = after[key];
    if (value === undefined) return false;
    own.add(key);
    pair.value = patchNode(pair.value, before[key], value, spellOut);
    return true;
  });
  for (const [key, value] of Object.entries(after)) {
    const isInherited = !spellOut && sameWritten(before[key], value);
    if (!own.has(key) && !isInherited) node.items.push(new Pair(createNode(key), createNode(value)));
  }
  return node;
}

function usesAlias(node: Node): boolean {
  let found = false;
  visit(node, (_key, inner) => {
    found ||= isAlias(inner);
  });
  return found;
}

function createNode(value: Written): Node {
  if (Array.isArray(value)) {
    const list = Object.assign(new YAMLSeq(), { items: value.map(createNode) });
    list.flow = value.length < 5 && value.every((item) => typeof item !== 'object');
    return list;
  }
  if (isWrittenMap(value)) {
    const items = Object.entries(value).map(([key, inner]) => new Pair(createNode(key), createNode(inner)));
    return Object.assign(new YAMLMap(), { items });
  }
  const scalar = new Scalar(String(value));
  if (typeof value !== 'string' || PLAIN.test(value)) scalar.type = 'PLAIN';
  else scalar.type = /[\u0000-\u001f]/.test(value) ? 'QUOTE_DOUBLE' : 'QUOTE_SINGLE';
  return scalar;
}
