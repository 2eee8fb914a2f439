import * as z from 'zod/mini';
import { isFault } from '../../base/fault.ts';
import type { PathUse } from '../../base/read-path.ts';
import { alternatives, didYouMean } from '../../base/suggest.ts';
import { readWrittenPath } from '../paths.ts';
import { splitReferences } from '../references.ts';
import type { Report } from '../report.ts';
import type { Spot, TreeEntry, TreeNode } from '../yaml/tree.ts';
import { traits } from './fields.ts';
import { definition, findKey, plainKey, type Schema, type Shape, shapesOf } from './shapes.ts';

// Walks the YAML and the schema side by side. Parsing the whole with zod would lose the lines, and one bad value
// would lose all the rest, whose mistakes should be reported in the same go.

export interface Reading {
  report: Report;
  /** Where the path of a `${file:}` starts. */
  folder: string;
  verbatim?: boolean;
  path?: PathUse;
  forShell?: boolean;
}

const MAX_VALUE_LENGTH = 16_384;
const SHELL_VARIABLE = /\$\{\w+\}|(?<=^|[/:])\$[A-Z_][A-Z\d_]*(?=\/|$)/;
const shapeNames: Record<Shape, string> = { text: 'a single value', list: 'a list', map: 'a map of keys', empty: '' };

/** Undefined if the node cannot be used, which has then been reported. */
export function readValue<T>(
  schema: z.core.$ZodType<T>,
  node: TreeNode,
  label: string,
  reading: Reading,
): T | undefined {
  return read(schema, node, label, reading) as T | undefined;
}

function read(schema: Schema, node: TreeNode, label: string, outer: Reading): unknown {
  const own = traits.get(schema);
  const reading = own?.verbatim || own?.path || own?.forShell ? { ...outer, ...own } : outer;
  const def = definition(schema);
  if ('innerType' in def) return read(def.innerType, node, label, reading);
  if (def.type === 'pipe') {
    const { transform } = definition(def.out) as unknown as { transform(value: unknown): unknown };
    const value = read(def.in, node, label, reading);
    const result = value === undefined ? undefined : attempt(node, reading, () => transform(value));
    const doubts = result !== undefined && typeof value === 'string' ? traits.get(schema)?.doubts?.(value) : undefined;
    for (const doubt of doubts ?? []) reading.report.at(node, doubt, 'warning');
    return result;
  }
  if (def.type === 'union') {
    const option = def.options.find((candidate) => shapesOf(candidate).includes(node.kind));
    if (option) return read(option, node, label, reading);
  } else if (def.type === 'array') {
    if (node.kind === 'list') return readList(def.element, node.items, label, reading);
    if (shapesOf(def.element).includes(node.kind)) return readList(def.element, [node], label, reading);
  } else if (def.type === 'object') {
    if (node.kind === 'map') return readSection(def.shape, traits.get(schema)?.noun, node, label, reading);
  } else if (def.type === 'record') {
    if (node.kind === 'map') return readNamed(def.valueType, node, reading);
  } else if (node.kind === 'text') return readText(node.text, node, reading);

  if (node.kind === 'empty') return reading.report.at(node, `${label} has no value.`);
  const wanted = alternatives(shapesOf(schema).map((shape) => shapeNames[shape]));
  const hint = node.kind === 'text' ? '' : ' If it is meant as text, put it in single quotes.';
  return reading.report.at(
    node,
    `${label} must be ${wanted}, not ${shapeNames[node.kind]}.${shapesOf(schema).includes('text') ? hint : ''}`,
  );
}

function attempt<T>(place: Spot, { report }: Reading, work: () => T): T | undefined {
  try {
    return work();
  } catch (error) {
    if (!isFault(error)) throw error;
    return report.at(place, error.message);
  }
}

function readText(text: string, place: Spot, reading: Reading): string | undefined {
  if (text.length > MAX_VALUE_LENGTH) return reading.report.at(place, 'This is longer than 16,384 characters.');
  if (/^[‘“„].*[’”“]$/.test(text)) {
    return reading.report.at(place, "These are curly quotes, as a word processor makes them. Write straight ones: '.");
  }
  const { verbatim, path, folder, report } = reading;
  if (verbatim) return text;
  if (!path && !reading.forShell && SHELL_VARIABLE.test(text)) {
    report.at(place, 'A variable of the shell is not filled in here. Write ${env:NAME}.', 'warning');
  }
  const filled = text.includes('$')
    ? attempt(place, reading, () => splitReferences(text, folder, report).join(''))
    : text;
  // A key that was pasted in place of its file's path is told of later, and must not be quoted.
  if (filled === undefined || !path || filled.includes('-----BEGIN')) return filled;
  return readWrittenPath(filled, path, place, folder, report);
}

function readList(element: Schema, items: TreeNode[], label: string, reading: Reading): unknown[] | undefined {
  const values = items.map((item) => read(element, item, `An entry of ${label}`, reading));
  const good = values.filter((value) => value !== undefined);
  return good.length === 0 && items.length > 0 ? undefined : good;
}

function distinct(entries: TreeEntry[], keyOf: (key: string) => string, report: Report): TreeEntry[] {
  const seen = new Set<string>();
  return entries.filter(({ key, place }) => {
    if (!seen.has(keyOf(key))) return seen.add(keyOf(key));
    return report.at(place, `"${key}" is given twice. Keep one of them.`);
  });
}

function readNamed(entry: Schema, node: TreeNode & { kind: 'map' }, reading: Reading): object {
  const { report, verbatim } = reading;
  const values: [string, unknown][] = [];
  const places = new Map<string, Spot>();
  // The names of symbols, which are read verbatim, differ by letter case. Other names do not.
  for (const { key, place, value } of distinct(
    node.entries,
    (name) => (verbatim ? name : name.toLowerCase()),
    report,
  )) {
    const result = read(entry, value, `"${key}"`, reading);
    if (result === undefined) report.drop(key);
    else values.push([key, result]);
    places.set(key, place);
  }
  const named = Object.fromEntries(values);
  report.remember(named, node, places, values.length < node.entries.length);
  return named;
}

function readSection(
  shape: Readonly<Record<string, Schema>>,
  noun: string | undefined,
  node: TreeNode & { kind: 'map' },
  label: string,
  reading: Reading,
): object | undefined {
  const { report } = reading;
  const keys = Object.keys(shape);
  const errorsBefore = report.errorCount;
  const result: Record<string, unknown> = {};
  const places = new Map<string, Spot>();
  const misspelt: string[] = [];
  for (const { key: written, place, value } of distinct(node.entries, plainKey, report)) {
    const key = findKey(written, keys);
    const field = shape[key ?? ''];
    if (key === undefined || !field) {
      const hint = report.isFull ? '' : didYouMean(written, keys);
      misspelt.push(hint);
      if (value.kind === 'text' && /"(pass|secret|token|sessionToken)/.test(hint)) report.secrets.add(value.text);
      report.at(place, report.isFull ? '' : unknownKey(written, noun, keys));
    } else if (value.kind !== 'empty' || !mayBeEmpty(field)) {
      places.set(key, value.kind === 'text' ? value : place);
      const parsed = read(field, value, `"${key}"`, reading);
      if (parsed !== undefined) result[key] = parsed;
    }
  }
  let complete = true;
  for (const key of keys) {
    const field = shape[key] as Schema;
    const { type } = definition(field);
    if (key in result || type === 'optional') continue;
    if (type === 'prefault') result[key] = z.parse(field, undefined);
    else {
      complete = false;
      const explained = places.has(key) || misspelt.some((hint) => hint.includes(`"${key}"`));
      if (!explained) report.at(node, `${label} needs "${key}".`);
    }
  }
  if (!complete && typeof result.name === 'string') report.drop(result.name);
  report.remember(result, node, places, report.errorCount > errorsBefore);
  return complete ? result : undefined;
}

/** An optional key with no value is as if left out. */
function mayBeEmpty(field: Schema): boolean {
  return !traits.get(field)?.needsValue && /^(optional|prefault)$/.test(definition(field).type);
}

function unknownKey(written: string, noun: string | undefined, keys: string[]): string {
  // What follows the colon may be a secret.
  const [key = '', rest] = written.slice(0, 80).split(/[:=]/);
  if (rest !== undefined && keys.includes(key.trim()))
    return `"${key.trim()}" must be followed by a colon and a space.`;
  const hint = didYouMean(key, keys) || ` Use ${alternatives(keys.filter((known) => known !== '$schema'))}.`;
  return `"${key}" is not ${noun ?? 'a key'}.${hint}`;
}
