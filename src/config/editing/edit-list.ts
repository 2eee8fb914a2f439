import { type Document, isMap, isScalar, isSeq, YAMLSeq } from 'yaml';
import type { Written, WrittenMap } from '../../api/editing.ts';
import { parseDocument } from '../yaml/parse-yaml.ts';
import { type Block, type Blocks, cutBlocks, indentOf, isComment, joinBlocks, shift } from './blocks.ts';
import { documentLines, newLines, patchNode } from './patch.ts';
import { sameWritten } from './written.ts';

export interface Entry {
  value: WrittenMap;
  /** In a map by name: its name, and the one that it had. */
  key?: string;
  keyBefore?: string;
  /** Where it comes from, which may be another file. */
  before?: WrittenMap;
  block?: Block;
}

export interface List extends Blocks {
  indent: number;
}

export function parseLines(lines: string[]): Document {
  return parseDocument({ name: '', text: `${lines.join('\n')}\n` });
}

/** `lines` are a file that is a list or, if `isKeyed`, one top-level key with its list. */
export function cutList(lines: string[], isKeyed: boolean): List {
  const dashed = withDashes(lines, isKeyed);
  const indent = indentOf(dashed.find((line) => /^ *-(\s|$)/.test(line)) ?? (isKeyed ? '  ' : ''));
  const starts = [...dashed.keys()].filter((at) => new RegExp(`^ {${indent}}-(\\s|$)`).test(dashed[at] as string));
  return { ...cutBlocks(dashed, starts), indent };
}

/** `lines` are one top-level key with its map by name. */
export function cutNamed(lines: string[]): List & { keys: string[] } {
  const mapIn = (document: Document): unknown => isMap(document.contents) && document.contents.items[0]?.value;
  const document = parseLines(lines);
  const map = mapIn(document);
  if (!isMap(map) || map.items.length === 0) {
    const head = lines.map((line) => line.replace(/^([^#]*?)\s*(\{\s*\}|\bnull\b|~)/, '$1'));
    return { head, blocks: [], tail: [], indent: 2, keys: [] };
  }
  if (map.flow) {
    map.flow = false;
    return cutNamed(documentLines(document));
  }
  const text = lines.join('\n');
  const keys = map.items.flatMap(({ key }) => (isScalar(key) ? [key] : []));
  const starts = keys.map(({ range }) => text.slice(0, range?.[0]).split('\n').length - 1);
  const indent = indentOf(lines[starts[0] ?? 0] ?? '');
  return { ...cutBlocks(lines, starts), indent, keys: keys.map(({ value }) => String(value)) };
}

/** A list in brackets, or one entry that stands for a list, is first written with a dash for each entry. */
function withDashes(lines: string[], isKeyed: boolean): string[] {
  const firstValue = lines.filter((line) => !isComment(line) && !/^(---)?\s*$/.test(line))[isKeyed ? 1 : 0];
  if (/^ *-(\s|$)/.test(firstValue ?? '')) return lines;
  const document = parseLines(lines);
  const pair = isKeyed && isMap(document.contents) ? document.contents.items[0] : undefined;
  const node = pair ? pair.value : document.contents;
  const list = isSeq(node) ? node : Object.assign(new YAMLSeq(), { items: isMap(node) ? [node] : [] });
  if (list.items.length === 0) return lines.map((line) => line.replace(/^([^#]*?)\s*(\[\s*\]|\bnull\b|~)/, '$1'));
  list.flow = false;
  if (pair) pair.value = list;
  else document.contents = list;
  return documentLines(document);
}

export function writeList(list: List, entries: Entry[], spellOut: boolean): string[] {
  const { indent } = list;
  const kept = new Set(entries.map(({ block }) => block));
  const spaced = list.blocks.length < 2 ? indent === 0 : list.blocks.some(({ above }) => above.includes(''));
  // A heading outlives the entry below it, and passes to the next one that stays.
  const above = new Map<Block | undefined, string[]>();
  let orphaned: string[] = [];
  for (const [index, block] of list.blocks.entries()) {
    if (!kept.has(block)) orphaned.push(...(block.above.some(isComment) ? block.above : []));
    else if (orphaned.length > 0) above.set(block, [...orphaned, ...withoutLeadingBlanks(block.above)]);
    else if (index > 0) above.set(block, block.above);
    if (kept.has(block)) orphaned = [];
  }
  const blocks = entries.map((entry, index): Block => {
    const gap = above.get(entry.block) ?? (spaced ? [''] : []);
    const comment = shift(entry.block?.comment ?? [], indent - (entry.block?.indent ?? 0));
    return {
      above: index === 0 ? withoutLeadingBlanks(gap) : gap,
      comment,
      body: bodyOf(entry, indent, spellOut),
      indent,
    };
  });
  // A comment that ends the head would otherwise become the first entry's own.
  const gap = list.blocks.length === 0 && blocks.length > 0 && isComment(list.head.at(-1) ?? '') ? [''] : [];
  return joinBlocks({ head: [...list.head, ...gap], blocks, tail: [...orphaned, ...list.tail] });
}

function withoutLeadingBlanks(lines: string[]): string[] {
  return lines.some(isComment) ? lines.slice(lines.findIndex(isComment)) : [];
}

function bodyOf({ value, before = {}, block, key, keyBefore }: Entry, indent: number, spellOut: boolean): string[] {
  const placed = (map: WrittenMap, name?: string): Written => (name === undefined ? [map] : { [name]: map });
  if (!block) return shift(newLines(placed(value, key)), indent);
  const patched = patchLines(shift(block.body, -block.indent), placed(before, keyBefore), placed(value, key), spellOut);
  return patched ? shift(patched, indent) : shift(block.body, indent - block.indent);
}

/** Undefined if they need no change. */
export function patchLines(lines: string[], before: Written, after: Written, spellOut: boolean): string[] | undefined {
  if (sameWritten(before, after) && !(spellOut && lines.some((line) => /[\s[,]\*\w/.test(line)))) return undefined;
  const document = parseLines(lines);
  document.contents = patchNode(document.contents, before, after, spellOut);
  return documentLines(document);
}
