import type { Report } from './report.ts';
import { type CopyStatement, type List, type Statement, writtenText } from './syntax/tree.ts';

const SIGNAL =
  /(?:^|[\W_])(?:done|ok|trg|trig|trigger|rdy|ready|flag|flg|ctl|end|eof|eot|sem|go|fin|complete|marker|signal|manifest|md5|sha\d*|empty|null)(?:$|[\W_])/i;

/** A failed step does not stop a Process, so `copy` and then `rm` loses the file, and a trigger announces nothing. */
export function warnOfUnguardedSteps(statements: Statement[], report: Report): void {
  let unchecked: CopyStatement[] = [];
  for (const statement of statements) {
    const { kind } = statement;
    const copy =
      statement.kind === 'copy' ? unchecked.findLast((earlier) => follows(statement, earlier)) : unchecked.at(-1);
    if (copy && /^(?:copy|task|job|submit)$/.test(kind)) {
      const test = `"if (${copy.writtenLabel ?? 'LABEL'} eq 0) then ... eif"`;
      const what = kind === 'copy' ? 'copy' : kind === 'submit' ? 'submit' : 'command';
      report.warn(
        statement.at,
        `This ${what} runs even if the copy on line ${copy.line} fails. Put it inside ${test}.`,
      );
    }
    if (statement.kind === 'copy') unchecked = [...unchecked.slice(-7), statement];
    else if (kind !== 'symbol' && kind !== 'eif') unchecked = [];
  }
}

/** Whether a copy depends on an earlier one: it reads what that wrote, or tells a receiver that it is there. */
function follows(copy: CopyStatement, earlier: CopyStatement): boolean {
  const [source, target, firstSource, firstTarget] = [copy.from, copy.to, earlier.from, earlier.to].map(fileOf) as [
    string,
    string,
    string,
    string,
  ];
  if (source === firstTarget) return true;
  const isSignal =
    [nameOf(source), nameOf(target)].some((name) => SIGNAL.test(name)) || SIGNAL.test(copy.writtenLabel ?? '');
  if (source === firstSource) return isSignal && nameOf(target) !== nameOf(firstTarget) && !target.endsWith('/');
  const isNamedAfter = (name: string, first: string): boolean =>
    stemOf(first) !== '' &&
    stemOf(name).startsWith(stemOf(first)) &&
    nameOf(name) !== nameOf(first) &&
    /^\W?$/.test(stemOf(name).charAt(stemOf(first).length));
  // A file that is the same for every submit, after one that is not, carries no data of its own.
  const isFixed = firstSource.includes('&') && !source.includes('&');
  return isSignal || isFixed || isNamedAfter(target, firstTarget) || isNamedAfter(source, firstSource);
}

const nameOf = (path: string): string => path.slice(path.lastIndexOf('/') + 1);
const stemOf = (path: string): string => nameOf(path).replace(/\.[^.]*$/, '');

function fileOf({ items }: List): string {
  const value = items.find(({ key }) => key === 'file')?.value;
  return value?.kind === 'word' ? writtenText(value).slice(0, 1000) : '';
}
