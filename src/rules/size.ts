import { Fault } from '../base/fault.ts';
import { parseSize } from '../base/units.ts';

/** One comparison, as the sizes from `least` to `most` or, with `outside`, all others. */
export interface SizeTest {
  written: string;
  least: number;
  most: number;
  outside?: boolean;
}

export function parseSizeTest(written: string): SizeTest {
  const [, operator = '', amount = ''] = /^\s*([<>=!≤≥≠]*)(.*)$/s.exec(written) ?? [];
  const bytes = parseSize(amount.trim());
  const test = (least: number, most: number): SizeTest => ({ written: written.trim(), least, most });
  if (['', '=', '=='].includes(operator)) return test(bytes, bytes);
  if (['!=', '<>', '≠'].includes(operator)) return { ...test(bytes, bytes), outside: true };
  if (['>=', '=>', '≥'].includes(operator)) return test(bytes, Infinity);
  if (['<=', '=<', '≤'].includes(operator)) return test(0, bytes);
  if (operator === '>') return test(bytes + 1, Infinity);
  if (operator === '<') return test(0, bytes - 1);
  throw new Fault('invalid', `"${operator}" is not a comparison. Use >, >=, <, <=, = or !=.`);
}

export function sizeHolds({ least, most, outside = false }: SizeTest, size: number): boolean {
  return (size >= least && size <= most) !== outside;
}

/** Every size at which one of the tests can change its answer, so that trying these tries all. */
export function tellingSizes(tests: SizeTest[]): number[] {
  const edges = tests.flatMap(({ least, most }) => [least - 1, least, most, most + 1]);
  return [0, ...edges].filter((size) => size >= 0 && size < Infinity);
}
