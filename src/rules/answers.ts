import { comparable, compileGlob, escapeGlob } from '../base/glob.ts';
import { type AnswerFiles, type AnswerPattern, namesTheFile, PLACEHOLDER, placeholderValue } from '../model/receipt.ts';
import { compileRegex } from './regex.ts';
import type { Rule } from './rule.ts';
import { type FoundFile, nameOf } from './variables.ts';

export interface Answer {
  name: string;
  contents: string;
}

export interface Verdict {
  state: 'accepted' | 'rejected';
  text: string;
}

/** Gives the rule that awaits files such as this one. Undefined if no rule awaits any. */
export function answerFinder(rules: Rule[]): ((file: FoundFile) => Rule | undefined) | undefined {
  const awaiting = rules.flatMap((rule) => {
    const files = rule.enabled ? rule.plan?.fixed.receipt?.files : undefined;
    if (!files) return [];
    const globs = patternsOf(files).map(({ name }) => compileGlob(name.replace(PLACEHOLDER, '*').replace(/\*+/g, '*')));
    return [{ rule, watch: files.watch, globs }];
  });
  if (awaiting.length === 0) return undefined;
  return (file) =>
    awaiting.find(({ watch, globs }) => watch === file.watch && globs.some((test) => test(nameOf(file.path))))?.rule;
}

export function patternsOf({ accepted, rejected }: AnswerFiles): AnswerPattern[] {
  return rejected ? [accepted, rejected] : [accepted];
}

/** The one name that fits, in the form in which names are compared; '' if many do. */
export function onlyName({ name }: AnswerPattern, delivered: string): string {
  if (/[*?[{(\\]/.test(name.replace(PLACEHOLDER, ''))) return '';
  return comparable(name.replace(PLACEHOLDER, (_, key: string) => placeholderValue(key, delivered)));
}

/** What an answer says of the delivery of one name, if anything. */
export function verdictOn({ accepted, rejected }: AnswerFiles, delivered: string, answer: Answer): Verdict | undefined {
  const about = fit(accepted, delivered, answer);
  // A pattern that names no file, such as a bare "RJCT", tells only how the answer came out.
  const against =
    rejected && (about !== undefined || namesTheFile(rejected)) ? fit(rejected, delivered, answer) : undefined;
  if (against !== undefined) return { state: 'rejected', text: against };
  return about === undefined ? undefined : { state: 'accepted', text: about };
}

/** The part of the answer that fits. */
function fit({ name, contents }: AnswerPattern, delivered: string, answer: Answer): string | undefined {
  const glob = name.replace(PLACEHOLDER, (_, key: string) => escapeGlob(placeholderValue(key, delivered)));
  if (!compileGlob(glob)(answer.name)) return undefined;
  if (contents === undefined) return answer.contents;
  const named = contents.search(PLACEHOLDER) >= 0;
  if (named && !comparable(answer.contents).includes(comparable(placeholderValue('stem', delivered)))) return undefined;
  const expression = `(?m)${filledExpression(contents, delivered)}`;
  const text = answer.contents.normalize('NFC').replace(/\r\n?/g, '\n');
  const inLine = compileRegex(`(?-s)${expression}`, false);
  const line = text.split('\n').find((each) => inLine.test(each));
  return line ?? compileRegex(expression, false).capture(text, '0');
}

export function filledExpression(source: string, delivered: string): string {
  return source.replace(PLACEHOLDER, (whole, key: string, at: number) => {
    const value = placeholderValue(key, delivered);
    // Without the bounds, an answer for "data.csv" would be one for "a.csv" too.
    const bound = (inner = '', outer = ''): string => (/\w/.test(inner) && !/\w/.test(outer) ? '\\b' : '');
    const quoted = value.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&');
    return `(?:${bound(value[0], source[at - 1])}${quoted}${bound(value.at(-1), source[at + whole.length])})`;
  });
}
