import type { Problem } from '../base/fault.ts';
import { textSymbols } from './arguments.ts';
import { symbolValue } from './binding/bind-steps.ts';
import { readProcessOptions } from './binding/process-options.ts';
import { Scope } from './binding/scope.ts';
import { newContext, Settings } from './binding/settings.ts';
import { checkedTokens } from './parse.ts';
import type { ProcessOptions } from './program.ts';
import { Report } from './report.ts';
import { checkParameters } from './syntax/check-parameters.ts';
import { isSymbolDefinition, writtenText } from './syntax/tree.ts';

/** Reads what a submit may override: `prty=12 hold=yes startt=(,18:30) &A=b`. Never throws. */
export function parseOptions(text: string): {
  options: ProcessOptions;
  symbols: Record<string, string>;
  problems: Problem[];
} {
  const report = new Report(text, 'options');
  const parameters = checkParameters(checkedTokens(text, report) ?? [], 'process', report);
  const symbols = Object.fromEntries(
    parameters
      .filter(isSymbolDefinition)
      .map((parameter) => [parameter.key.slice(1), writtenText(symbolValue(parameter))]),
  );
  const bindings = { symbols: textSymbols(symbols), submittedAt: Date.now(), node: '', user: '', seed: 0 };
  const scope = new Scope(bindings, report, 'binding');
  const options = readProcessOptions(new Settings(parameters, 'process', 0, newContext(scope, report)));
  return { options, symbols, problems: report.problems() };
}
