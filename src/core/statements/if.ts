import type { IfStep } from '../../language/program.ts';
import type { Statement } from './statement.ts';

/** A test of a step that did not run is false. */
export function holds({ step, operator, value }: IfStep, codes: Record<number, number>): boolean {
  const code = codes[step];
  if (code === undefined) return false;
  return {
    eq: code === value,
    ne: code !== value,
    gt: code > value,
    ge: code >= value,
    lt: code < value,
    le: code <= value,
  }[operator];
}

/** Gives the index of the next step. */
export function runIf({ run, step, index }: Statement<IfStep>): number {
  const isTrue = holds(step, run.cursor.codes);
  const message = `${step.stepLabel} ${step.operator} ${step.value} is ${isTrue}`;
  // A run that resumes passes here again.
  if (run.steps.findLast((record) => record.index === index)?.message !== message) {
    const now = Date.now();
    run.steps.push({ index, kind: 'if', label: step.label, startedAt: now, endedAt: now, code: 0, message });
  }
  return isTrue ? index + 1 : step.otherwise;
}
