import type { Written, WrittenMap } from '../../api/editing.ts';
import { parseFlag } from '../schema/fields.ts';
import { definition, findKey, type Schema, shapesOf } from '../schema/shapes.ts';
import type { TreeNode } from '../yaml/tree.ts';

/** A value as it is written, but with keys, choices and yes or no spelt as the schema has them, for forms to show. */
export function toWritten(node: TreeNode, schema?: Schema): Written {
  if (node.kind === 'empty') return null;
  const def = schema && definition(schema);
  if (def && 'innerType' in def) return toWritten(node, def.innerType);
  if (def?.type === 'pipe') return toWritten(node, def.in);
  if (def?.type === 'union') {
    const fitting = def.options.find((option) => shapesOf(option).includes(node.kind));
    return toWritten(node, fitting);
  }
  const element = def?.type === 'array' ? def.element : undefined;
  if (node.kind === 'list') return node.items.map((item) => toWritten(item, element));
  if (element) return [toWritten(node, element)];
  if (node.kind === 'map') {
    const shape = def?.type === 'object' ? def.shape : {};
    const entries = node.entries.map(({ key: written, value }) => {
      const key = findKey(written, Object.keys(shape));
      const inner = def?.type === 'record' ? def.valueType : key === undefined ? undefined : shape[key];
      return [key ?? written, toWritten(value, inner)];
    });
    return Object.fromEntries(entries);
  }
  const { text } = node;
  if (def?.type === 'boolean') return parseFlag(text) ?? text;
  if (def?.type === 'number') return /^\d{1,15}$/.test(text) ? Number(text) : text;
  return (def?.type === 'enum' && findKey(text, Object.keys(def.entries))) || text;
}

export function isWrittenMap(value: Written | undefined): value is WrittenMap {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

export function mapOf(value: Written | undefined): WrittenMap {
  return isWrittenMap(value) ? value : {};
}

/** The entries of a list of rules or watches. One that is no map is a mistake, and shows as an empty one. */
export function mapsOf(value: Written | undefined): WrittenMap[] {
  const items = Array.isArray(value) ? value : isWrittenMap(value) ? [value] : [];
  return items.map(mapOf);
}

/** The order of keys does not count, and neither does 5 against "5": both are read alike. */
export function sameWritten(a: Written | undefined, b: Written | undefined): boolean {
  if (Array.isArray(a) && Array.isArray(b)) {
    return a.length === b.length && a.every((item, index) => sameWritten(item, b[index]));
  }
  if (isWrittenMap(a) && isWrittenMap(b)) {
    const keys = Object.keys(a);
    return keys.length === Object.keys(b).length && keys.every((key) => sameWritten(a[key], b[key]));
  }
  return a === b || (typeof a !== 'object' && typeof b !== 'object' && String(a) === String(b));
}

/** The reverse of `toWritten`, so that what a form sends can be spelt as what was read. */
export function toTree(value: Written | undefined): TreeNode {
  const place = { source: { name: '', text: '' }, offset: 0 };
  if (value === null || value === undefined) return { ...place, kind: 'empty', explicit: true };
  if (Array.isArray(value)) return { ...place, kind: 'list', items: value.map(toTree) };
  if (!isWrittenMap(value)) return { ...place, kind: 'text', text: String(value) };
  const entries = Object.entries(value).filter(([, inner]) => inner !== undefined);
  return { ...place, kind: 'map', entries: entries.map(([key, inner]) => ({ key, place, value: toTree(inner) })) };
}

/** What a form has sent, spelt as if it had been read from a file. */
export function asRead(value: WrittenMap, schema: Schema): WrittenMap {
  return toWritten(toTree(value), schema) as WrittenMap;
}
