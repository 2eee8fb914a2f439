import type { Problem } from '../base/fault.ts';
import type { Symbols } from '../model/work.ts';
import { bindHead, bindSteps, symbolValue } from './binding/bind-steps.ts';
import { Scope, UNKNOWN } from './binding/scope.ts';
import { newContext } from './binding/settings.ts';
import { findPasswords, passwordSymbols } from './mask.ts';
import type { ProcessOptions } from './program.ts';
import { quoted, Report } from './report.ts';
import { secretsOf } from './secrets.ts';
import type { Site } from './site.ts';
import { isSymbolDefinition, type Parameter, type ProcessTree, type Word, writtenText } from './syntax/tree.ts';
import { warnOfUnguardedSteps } from './unguarded.ts';

export interface SymbolUse {
  /** Without the `&`. */
  name: string;
  /** As written. Left out for a password, whose symbol is then `optional`. */
  default?: string;
  /** The submit is not refused without it: it stands only in commands, where an unknown `&name` is the shell's. */
  optional?: boolean;
}

interface Inspection {
  given?: Symbols;
  overrides?: ProcessOptions;
  site?: Site;
  /** For a Process on its own. A rule or a submit is refused for an unknown partner. */
  warnsOfSnode?: boolean;
}

/**
 * What a Process needs and what is wrong with it, before any values are known.
 * `given` are all the symbols that a submit sets: `&N_old` is then read as `&N` and `_old`, a symbol that a command
 * needs but does not get is warned of, and so is the text of a value where it stands. Their data is not looked at.
 */
export function inspectProcess(
  tree: ProcessTree,
  { given, overrides = {}, site, warnsOfSnode }: Inspection = {},
): { symbols: SymbolUse[]; problems: Problem[] } {
  const report = new Report(tree.text, tree.file);
  const symbols = Object.fromEntries(
    Object.entries(given ?? {}).map(([name, pieces]) => [
      name,
      pieces.map((piece) => (piece.kind === 'text' ? piece : UNKNOWN)),
    ]),
  );
  const bindings = { symbols, submittedAt: Date.now(), node: site?.node ?? '', user: '', seed: 0 };
  const scope = new Scope(bindings, report, given ? 'trying' : 'checking');
  const context = newContext(scope, report, site);
  bindHead(tree, overrides, context);
  const { snode } = context;
  if (warnsOfSnode && site?.host && snode.kind === 'partner' && snode.scheme === undefined) {
    const at = tree.parameters.findLast(({ key }) => key === 'snode')?.at ?? tree.at;
    report.warn(
      at,
      `There is no partner ${quoted(snode.name)}. Define it under "partners", or name another at submit.`,
    );
  }
  bindSteps(tree, context);
  for (const { name, at } of given ? scope.leftToShell : []) {
    report.warn(
      at,
      `&${name} has no value, so the shell gets it as it stands. Give it one, unless that "&" is the shell's.`,
    );
  }
  warnOfUnguardedSteps(tree.statements, report);
  for (const word of allWords(tree)) warnOfUnexpandedText(word, scope, report);
  return { symbols: listSymbols(tree, scope), problems: report.problems(secretsOf(tree, given ?? {})) };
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
