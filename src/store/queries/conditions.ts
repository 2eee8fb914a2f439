import { Fault } from '../../base/fault.ts';
import { rowsValue, type Sql, storableText, type Value } from '../sql.ts';

/** A part of a WHERE clause, with the values of its `?`s. */
export interface Condition {
  text: string;
  values: Value[];
}

const LONGEST_PATTERN = 4096;
const MOST_PATTERNS = 200;

/** No condition where the value is not given. */
export function given(text: string, value: Value | undefined): Condition | undefined {
  if (value === undefined) return undefined;
  return { text, values: [typeof value === 'string' ? storableText(value) : value] };
}

export function allOf(...conditions: (Condition | undefined)[]): Condition {
  return joined(conditions, 'AND', 'true');
}

export function anyOf(...conditions: (Condition | undefined)[]): Condition {
  return joined(conditions, 'OR', 'false');
}

function joined(conditions: (Condition | undefined)[], operator: string, neutral: string): Condition {
  const present = conditions.filter((condition) => condition !== undefined);
  return {
    text: `(${present.map(({ text }) => text).join(` ${operator} `) || neutral})`,
    values: present.flatMap(({ values }) => values),
  };
}

/** One statement for any length of list. An empty list is no condition. */
export function oneOf(sql: Sql, column: string, list: string[] | number[] | undefined): Condition | undefined {
  if (!list?.length) return undefined;
  const rows = sql.rows({ item: typeof list[0] === 'number' ? 'bigint' : 'text' });
  return {
    text: `${column} IN (SELECT item FROM ${rows} AS listed)`,
    values: [rowsValue(list.map((item) => [item]))],
  };
}

/** For LIKE: `*` and `?` become its wildcards, and everything else stands for itself. */
export function likePattern(pattern: string): string {
  if (pattern.length > LONGEST_PATTERN) {
    throw new Fault('invalid', `A name to search for can be at most ${LONGEST_PATTERN} characters long.`);
  }
  return storableText(pattern)
    .replace(/[\\%_]/g, '\\$&')
    .replace(/\*+/g, '%')
    .replaceAll('?', '_');
}

export function like(column: string, pattern: string): Condition {
  return { text: `${column} LIKE ? ESCAPE '\\'`, values: [pattern] };
}

/** The column matches one of the patterns, in any letter case. An empty list is no condition. */
export function matchesAny(column: string, patterns: string[] | undefined): Condition | undefined {
  if (!patterns?.length) return undefined;
  if (patterns.length > MOST_PATTERNS) throw new Fault('invalid', `A list can hold at most ${MOST_PATTERNS} names.`);
  return anyOf(
    ...patterns.map((pattern) => ({
      text: `lower(${column}) LIKE lower(?) ESCAPE '\\'`,
      values: [likePattern(pattern)],
    })),
  );
}
