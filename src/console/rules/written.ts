import type { Written, WrittenMap } from '../../api/editing.ts';

/** The parts of JSON Schema that the forms read. */
export interface Schema {
  description?: string;
  type?: string | string[];
  enum?: string[];
  default?: Written;
  anyOf?: Schema[];
  items?: Schema;
  properties?: Record<string, Schema>;
  required?: string[];
  additionalProperties?: Schema | false;
  /** It is a secret. */
  writeOnly?: boolean;
}

/** Every form that a value may take. */
export function formsOf(schema: Schema): Schema[] {
  return schema.anyOf ? schema.anyOf.flatMap(formsOf) : [schema];
}

/** The keys that a value may have when it is a map. */
export function keysOf(schema: Schema | undefined): Record<string, Schema> {
  return (schema && formsOf(schema).find(({ properties }) => properties)?.properties) ?? {};
}

export function isMap(value: Written | undefined): value is WrittenMap {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

export function asMap(value: Written | undefined): WrittenMap {
  return isMap(value) ? value : {};
}

export function asText(value: Written | undefined): string {
  return typeof value === 'object' && value !== null ? JSON.stringify(value) : String(value ?? '');
}

export function asTexts(value: Written | undefined): string[] {
  return [value ?? []].flat().map(asText);
}

/** As people write it: nothing, one text or a list. */
export function fromTexts(texts: string[]): Written | undefined {
  const given = texts.filter((text) => text !== '');
  return given.length > 1 ? given : given[0];
}

/** A copy with the key set in its place, or removed. */
export function withKey(map: WrittenMap, key: string, value: Written | undefined): WrittenMap {
  return value === undefined ? without(map, [key]) : { ...map, [key]: value };
}

export function without(map: WrittenMap, keys: string[]): WrittenMap {
  return Object.fromEntries(Object.entries(map).filter(([key]) => !keys.includes(key)));
}
