import type { Problem } from '../base/fault.ts';
import { MAX_PROCESS_NAME, MAX_TEXT_BYTES } from './limits.ts';
import { quoted, Report } from './report.ts';
import { checkFlow } from './syntax/check-flow.ts';
import { checkParameters } from './syntax/check-parameters.ts';
import { isProcessKeyword, type Phrase, readStatement, splitPhrases } from './syntax/statements.ts';
import { readTokens, type Token } from './syntax/tokens.ts';
import type { ProcessTree } from './syntax/tree.ts';

export type { ProcessTree };

/** Never throws. There is a tree only if no problem is an error. */
export function parseProcess(text: string, file: string): { tree?: ProcessTree; problems: Problem[] } {
  if (Buffer.byteLength(text) > MAX_TEXT_BYTES) {
    const message = 'This Process is larger than 1 MB. Split it, and join the parts with "submit".';
    return { problems: [{ severity: 'error', file, line: 1, column: 1, message }] };
  }
  const report = new Report(text, file);
  const tokens = checkedTokens(text, report);
  const tree = tokens && readProcess(tokens, { text, file }, report);
  return { ...(tree && !report.failed && { tree }), problems: report.problems() };
}

/**
 * The offset just past the `;` that ends the command or inline Process at the start of `text`.
 * One in quotes, a comment or `host;port` ends nothing. Undefined while the end has not come.
 */
export function findProcessEnd(text: string): number | undefined {
  const { tokens, stopped } = readTokens(text, true);
  if (stopped && !stopped.unfinished) return text.indexOf(';', stopped.at) + 1 || undefined;
  const last = tokens.at(-1);
  return last?.key === ';' ? last.at + 1 : undefined;
}

/** Undefined if the text cannot be split to its end. */
export function checkedTokens(text: string, report: Report): Token[] | undefined {
  const nul = text.indexOf('\0');
  if (nul >= 0) return report.error(nul, 'This is not text: it holds a NUL character. Save it as UTF-8.');
  const { tokens, mistakes, stopped } = readTokens(text);
  for (const { at, message } of mistakes) report.error(at, message);
  return stopped ? report.error(stopped.at, stopped.message) : tokens;
}

function readProcess(tokens: Token[], source: { text: string; file: string }, report: Report): ProcessTree | undefined {
  const { before, phrases } = splitPhrases(tokens);
  // A file that was written for `direct` starts with `submit` and its options.
  const submitted = phrases[0]?.keyword.key === 'submit' && phrases[1] && isProcessKeyword(phrases[1].keyword);
  const overrides = submitted
    ? (phrases.shift()?.rest ?? [])
    : before[0]?.key === 'sub'
      ? before.splice(0).slice(1)
      : [];
  const head = phrases.shift();
  if (head === undefined || before.length > 0 || !isProcessKeyword(head.keyword)) {
    const found = tokens[0] ? `starts with ${quoted(tokens[0].written)}` : 'is empty';
    return report.error(tokens[0]?.at ?? 0, `A Process starts with "NAME process", but this text ${found}.`);
  }
  const name = head.label?.written ?? source.file.replace(/^.*[/\\]|\.[^.]*$/gs, '');
  if (name.length > MAX_PROCESS_NAME) {
    report.error(head.label?.at ?? 0, `The name is longer than ${MAX_PROCESS_NAME} characters. Shorten it.`);
  }
  const parameters = [head.rest, overrides].flatMap((written) => checkParameters(written, 'process', report));
  const body = bodyOf(phrases, report);
  const statements = body.flatMap((phrase) => (report.full ? [] : (readStatement(phrase, report) ?? [])));
  checkFlow(statements, report);
  warnOfStrayLabels(body, source.text, report);
  const kept = statements.filter(({ kind, label }) => kind !== 'pend' || label !== undefined);
  return { name, ...source, at: head.keyword.at, parameters, statements: kept };
}

/** Up to `pend` or `;`. Only `quit;` may follow. */
function bodyOf(phrases: Phrase[], report: Report): Phrase[] {
  const end = phrases.findIndex(({ keyword }) => keyword.key === 'pend' || keyword.key === ';');
  const last = phrases[end];
  if (last === undefined) return phrases;
  const extra = phrases
    .slice(end)
    .flatMap(({ label, keyword, rest }, index) => (index === 0 ? rest : [label ?? keyword, ...rest]))
    .find(({ key }) => !/^(?:;|q|quit)$/.test(key));
  if (extra !== undefined) {
    const ending = `The Process ended with "${last.keyword.key}" on line ${report.lineOf(last.keyword.at)}`;
    report.error(extra.at, `${ending}, so this would never run. Give several submits to "dropgate direct".`);
  }
  return [...phrases.slice(0, end), ...(last.keyword.key === 'pend' ? [{ ...last, rest: [] }] : [])];
}

/** A misspelt last word of a step, such as `snod`, reads as the label of the next one. */
function warnOfStrayLabels(phrases: Phrase[], text: string, report: Report): void {
  for (const { label, keyword } of phrases) {
    if (label === undefined || report.lineOf(label.at) === report.lineOf(keyword.at)) continue;
    if (/(?:^|\n|\*\/)[ \t]*$/.test(text.slice(Math.max(0, label.at - 200), label.at))) continue;
    const next = `"${keyword.key}" on line ${report.lineOf(keyword.at)}`;
    report.warn(label.at, `${quoted(label.written)} is read as the label of ${next}. If it is one, move it there.`);
  }
}
