import type * as z from 'zod/mini';
import type { TreeNode } from '../yaml/tree.ts';

export type Schema = z.core.$ZodType;
export type Shape = TreeNode['kind'];

export function definition(schema: Schema): z.core.$ZodTypes['_zod']['def'] {
  return (schema as z.core.$ZodTypes)._zod.def;
}

const knownShapes = new Map<Schema, Shape[]>();

/** The kinds of YAML value that a field takes. */
export function shapesOf(schema: Schema): Shape[] {
  if (!knownShapes.has(schema)) knownShapes.set(schema, findShapes(schema));
  return knownShapes.get(schema) as Shape[];
}

function findShapes(schema: Schema): Shape[] {
  const def = definition(schema);
  if ('innerType' in def) return shapesOf(def.innerType);
  if (def.type === 'pipe') return shapesOf(def.in);
  if (def.type === 'union') return [...new Set(def.options.flatMap(shapesOf))];
  if (def.type === 'array') return ['list'];
  return def.type === 'object' || def.type === 'record' ? ['map'] : ['text'];
}

/** The key as the schema spells it. Letter case, "_" and "-" do not count, so scan_interval is scanInterval. */
export function findKey(written: string, keys: string[]): string | undefined {
  if (keys.includes(written)) return written;
  const plain = plainKey(written);
  return keys.find((key) => plainKey(key) === plain);
}

export function plainKey(key: string): string {
  return key.toLowerCase().replace(/[_-]/g, '');
}
