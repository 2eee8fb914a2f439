import type { Problem } from '../base/fault.ts';
import { bindHead, bindSteps, symbolValue } from './binding/bind-steps.ts';
import { Scope } from './binding/scope.ts';
import { findPasswords, passwordSymbols } from './mask.ts';
import { Report } from './report.ts';
import {
  isSymbolDefinition,
  type Parameter,
  type ProcessTree,
  type Statement,
  type Word,
  writtenText,
} from './syntax/tree.ts';

export interface SymbolUse {
  /** Without the `&`. */
  name: string;
  /** As written. Left out for a password, whose symbol is then `optional`. */
  default?: string;
  /** The submit is not refused without it: it stands only in commands, where an unknown `&name` is the shell's. */
  optional?: boolean;
}

/**
 * What a Process needs and what is wrong with it, before any values are known.
 * `given` names all the symbols that a submit sets: `&N_old` is then read as `&N` and `_old`, and a symbol that a
 * command needs but does not get is warned of.
 */
export function inspectProcess(tree: ProcessTree, given?: string[]): { symbols: SymbolUse[]; problems: Problem[] } {
  const report = new Report(tree.text, tree.file);
  const symbols = Object.fromEntries((given ?? []).map((name) => [name, []]));
  const scope = new Scope({ symbols, submittedAt: Date.now(), node: '', user: '', seed: 0 }, report, true);
  bindHead(tree, {}, { report, scope });
  bindSteps(tree, { report, scope });
  for (const { name, at } of given ? scope.leftToShell : []) {
    report.warn(
      at,
      `&${name} has no value, so the shell gets it as it stands. Give it one, unless that "&" is the shell's.`,
    );
  }
  warnOfUncheckedCopies(tree.statements, report);
  for (const word of allWords(tree)) warnOfUnexpandedText(word, scope, report);
  return { symbols: listSymbols(tree, scope), problems: report.problems() };
}

/** The given names that neither the Process nor another given value mentions. A mistyped one leaves a default in force. */
export function unusedSymbols(text: string, given: [string, { value: unknown }[]][]): string[] {
  const uses = [text, ...given.flatMap(([, parts]) => parts.map(({ value }) => value))].join('\n');
  return given.map(([name]) => name).filter((name) => !uses.includes(`&${name}`));
}

function listSymbols(tree: ProcessTree, scope: Scope): SymbolUse[] {
  const secretNames = new Set([
    ...passwordSymbols(tree.text),
    ...findPasswords(tree.text).map(({ owner }) => owner.slice(1)),
  ]);
  const symbols = new Map<string, SymbolUse>();
  for (const parameter of tree.parameters.filter(isSymbolDefinition)) {
    const name = parameter.key.slice(1);
    symbols.set(
      name,
      secretNames.has(name) ? { name, optional: true } : { name, default: writtenText(symbolValue(parameter)) },
    );
  }
  for (const [name, { required }] of scope.used) {
    if (!symbols.has(name)) symbols.set(name, required ? { name } : { name, optional: true });
  }
  return [...symbols.values()];
}

/** A failed step does not stop a Process, so `copy` and then `rm` loses the file. */
function warnOfUncheckedCopies(statements: Statement[], report: Report): void {
  let unchecked: Statement | undefined;
  for (const statement of statements) {
    const { kind } = statement;
    if (kind === 'copy') unchecked = statement;
    else if (kind === 'if' || kind === 'else' || kind === 'goto' || kind === 'exit') unchecked = undefined;
    else if ((kind === 'task' || kind === 'job') && unchecked) {
      const test = `"if (${unchecked.writtenLabel ?? 'LABEL'} eq 0) then ... eif"`;
      report.warn(
        statement.at,
        `This command runs even if the copy on line ${unchecked.line} fails. Put it inside ${test}.`,
      );
      unchecked = undefined;
    }
  }
}

function allWords({ parameters, statements }: ProcessTree): Word[] {
  const wordsOf = ({ value }: Parameter): Word[] =>
    value?.kind === 'list' ? value.items.flatMap(wordsOf) : value ? [value] : [];
  const inSteps = statements.flatMap((statement) => [
    ...('parameters' in statement ? statement.parameters : []),
    ...(statement.kind === 'copy' ? [...statement.from.items, ...statement.to.items] : []),
  ]);
  return [...parameters, ...inSteps].flatMap(wordsOf);
}

function warnOfUnexpandedText({ parts, at }: Word, scope: Scope, report: Report): void {
  for (const { text, quote } of parts) {
    const variable = /%FA_\w{1,40}\.?/.exec(text)?.[0];
    if (variable) report.warn(at, `${variable} is filled in only in a rule. Pass it in "args", and use a symbol here.`);
    if (quote !== 'single') continue;
    for (const [symbol, name = ''] of text.replace(/"[^"]*"/g, '').matchAll(/(?<!&)&(\w+)/g)) {
      if (scope.knows(name)) report.warn(at, `${symbol} is not filled in inside single quotes. Use double quotes.`);
    }
  }
}
