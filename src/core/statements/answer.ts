import type { Step } from '../../language/program.ts';
import { formatLocation } from '../../model/work.ts';
import type { Run } from '../run/run.ts';

/** Notes whether the code that a step has just given is only an answer for an `if`. */
export function noteAnswer(
  { run: { cursor }, step, index }: { run: Run; step: Step; index: number },
  code: number,
): void {
  if (step.answers === undefined) return;
  const isAnswer = code !== 0 && (step.answers === 'any' || step.answers.includes(code));
  cursor.answered = [...(cursor.answered ?? []).filter((other) => other !== index), ...(isAnswer ? [index] : [])];
}

/** The codes that decide how a Process ends, by the index of their step. */
export function countingCodes({ cursor, steps, spec }: Run): [index: number, code: number][] {
  const arrival = spec.file && formatLocation(spec.file.source);
  const copies = steps.filter(({ kind, source }) => kind === 'copy' && arrival !== undefined && source === arrival);
  // Success may delete the arrival, so a failed copy of it is an answer only if another has delivered it.
  const owed = copies.some(({ code }) => code === 0) ? [] : copies.map(({ index }) => index);
  return Object.entries(cursor.codes)
    .map(([index, code]): [number, number] => [Number(index), code])
    .filter(([index]) => !cursor.answered?.includes(index) || owed.includes(index));
}
