import { MAX_DEPTH } from '../limits.ts';
import { quoted, type Report, suggestion } from '../report.ts';
import type { Statement } from './tree.ts';

export const hasCode = ({ kind }: Statement): boolean =>
  kind === 'copy' || kind === 'task' || kind === 'job' || kind === 'submit';

/** Checks that branches nest, that `if` looks back and that `goto` looks forward. */
export function checkFlow(statements: Statement[], report: Report): void {
  checkNesting(statements, report);
  const places = new Map<string, number[]>();
  statements.forEach(({ label }, index) => {
    if (label === undefined) return;
    if (!places.has(label)) places.set(label, []);
    places.get(label)?.push(index);
  });
  for (const [index, statement] of statements.entries()) {
    if (report.full) return;
    const label = statement.kind === 'if' ? statement.condition.step : statement.kind === 'goto' && statement.target;
    if (!label) continue;
    const [place, second] = places.get(label) ?? [];
    const target = statements[place ?? -1];
    const refuse = (message: string): void => report.error(statement.at, message);
    if (place === undefined || target === undefined) {
      refuse(`No step has the label ${quoted(label)}.${suggestion(label, [...places.keys()])}`);
    } else if (second !== undefined) {
      refuse(`The label ${quoted(label)} is on lines ${target.line} and ${statements[second]?.line}. Rename one.`);
    } else if (statement.kind === 'goto') {
      if (place <= index) refuse(`"goto" only goes forward, and ${quoted(label)} is on line ${target.line}.`);
    } else if (place >= index) {
      refuse(`${quoted(label)} on line ${target.line} has not run yet. Test an earlier step.`);
    } else if (!hasCode(target)) {
      refuse(`${quoted(label)} has no completion code. Test a copy, run or submit step.`);
    }
  }
}

function checkNesting(statements: Statement[], report: Report): void {
  const open: { at: number; hasElse: boolean }[] = [];
  for (const { kind, at } of statements) {
    const innermost = open.at(-1);
    if (kind === 'if' && open.push({ at, hasElse: false }) > MAX_DEPTH) {
      report.error(at, `"if" is nested more than ${MAX_DEPTH} deep. Use "goto" or "exit" to flatten it.`);
      return;
    }
    if (kind !== 'else' && kind !== 'eif') continue;
    if (innermost === undefined) report.error(at, `This "${kind}" has no "if" before it.`);
    else if (kind === 'eif') open.pop();
    else if (innermost.hasElse) report.error(at, 'This "if" has an "else" already. Is an "eif" missing?');
    else innermost.hasElse = true;
  }
  for (const { at } of open) report.error(at, 'This "if" is never closed. Add "eif" after its last step.');
}
