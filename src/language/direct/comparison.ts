import type { IfStep } from '../program.ts';

const spellings: Record<IfStep['operator'], string[]> = {
  eq: ['eq', '=', '=='],
  ne: ['ne', '!=', '<>'],
  gt: ['gt', '>'],
  ge: ['ge', '>=', '=>'],
  lt: ['lt', '<'],
  le: ['le', '<=', '=<'],
};

export function comparisonOf(written: string): IfStep['operator'] | undefined {
  const operators = Object.keys(spellings) as IfStep['operator'][];
  return operators.find((operator) => spellings[operator].includes(written.toLowerCase()));
}
