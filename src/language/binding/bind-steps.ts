import type { Symbols } from '../../model/work.ts';
import type { IfStep, JumpStep, ProcessOptions, Step, SubmitStep } from '../program.ts';
import { snodeNamed } from '../site.ts';
import {
  isSymbolDefinition,
  type Parameter,
  type PlainStatement,
  type ProcessTree,
  plainWord,
  type Word,
} from '../syntax/tree.ts';
import { warnIfUnable } from './abilities.ts';
import { bindCopy } from './bind-copy.ts';
import { bindPath } from './bind-path.ts';
import { bindRun } from './bind-run.ts';
import { readProcessOptions } from './process-options.ts';
import { type Context, type Format, knownText, oneOf, readAs, Settings } from './settings.ts';

const SIDE = oneOf({ pnode: 'pnode', snode: 'snode' } as const);
const CODE: Format<number> = {
  expected: "a whole number such as 4 or x'7F'",
  read(text) {
    const [, hex, decimal] = /^(?:x'([\da-f]{1,8})'|["']?(\d{1,10})["']?)$/i.exec(text) ?? [];
    return hex === undefined ? (decimal === undefined ? undefined : Number(decimal)) : Number.parseInt(hex, 16);
  },
};
const OVERRIDDEN_BY: Record<string, keyof ProcessOptions> = {
  snode: 'snode',
  prty: 'priority',
  startt: 'start',
  class: 'class',
  hold: 'hold',
  retain: 'retain',
  notify: 'notify',
};

/** The value of `&NAME=...`. A list stays one value, to be split where it is used. */
export function symbolValue({ key, value, at }: Parameter): Word {
  if (value?.kind !== 'list') return value ?? plainWord(key, at);
  const punctuation = (text: string): Word['parts'] => [{ text, quote: 'single' }];
  const items = value.items.flatMap((item, index) => [
    ...punctuation(`${index > 0 ? ',' : ''}${item.key && `${item.key}=`}`),
    ...symbolValue(item).parts,
  ]);
  return { kind: 'word', parts: [...punctuation('('), ...items, ...punctuation(')')], at: value.at };
}

/** What a submit overrides is not read, so a symbol in it needs no value. */
export function bindHead(tree: ProcessTree, overrides: ProcessOptions, context: Context): ProcessOptions {
  for (const parameter of tree.parameters.filter(isSymbolDefinition)) {
    context.scope.defineDefault(parameter.key.slice(1), symbolValue(parameter));
  }
  const read = tree.parameters.filter(({ key }) => {
    const option = OVERRIDDEN_BY[key];
    return option === undefined || overrides[option] === undefined;
  });
  const given = Object.entries(overrides).filter(([, value]) => value !== undefined);
  const options = {
    ...readProcessOptions(new Settings(read, 'process', tree.at, context)),
    ...Object.fromEntries(given),
  };
  const isUnknown = options.snode === undefined && read.some(({ key }) => key === 'snode');
  context.snode = isUnknown ? { kind: 'unknown' } : snodeNamed(options.snode, context.scope.node, context.site);
  return options;
}

/** Flattens branches into forward jumps. */
export function bindSteps({ statements }: ProcessTree, context: Context): Step[] {
  const steps: Step[] = [];
  const labels = new Map<string | undefined, number>();
  const branches: (IfStep | JumpStep)[] = [];
  const jumps: { step: JumpStep; label?: string }[] = [];
  const untested = new Map<Step | undefined, number>();
  const closeBranch = (): void => {
    const branch = branches.pop();
    if (branch?.kind === 'if') branch.otherwise = steps.length;
    else if (branch) branch.to = steps.length;
  };
  for (const statement of statements) {
    if (context.report.full) break;
    const { line, writtenLabel } = statement;
    const placed = writtenLabel === undefined ? { line } : { label: writtenLabel, line };
    const jump: JumpStep = { kind: 'jump', to: 0, ...placed };
    if (statement.label !== undefined) labels.set(statement.label, steps.length);
    const add = (step: Step): void => {
      steps.push(step);
      if (step.answers) untested.set(step, statement.at);
      if (!context.isResumed) warnIfUnable(step, statement.at, context);
    };
    switch (statement.kind) {
      case 'copy':
        add({ ...bindCopy(statement, context), ...placed });
        break;
      case 'task':
      case 'job':
        add({ ...bindRun(statement, statement.kind, context), ...placed });
        break;
      case 'submit':
        add({ ...bindSubmit(statement, context), ...placed });
        break;
      case 'symbol':
        if (branches.length > 0) {
          context.report.warn(statement.at, '"symbol" takes effect at submit, whichever way the "if" around it goes.');
        }
        for (const parameter of statement.parameters)
          context.scope.assign(parameter.key.slice(1), symbolValue(parameter));
        break;
      case 'if': {
        const { step: label, operator, code } = statement.condition;
        const step = labels.get(label) ?? 0;
        const value =
          readAs(CODE, 'The code', knownText(context.scope.expand(code, 'value')), code.at, context.report) ?? 0;
        const test: IfStep = {
          kind: 'if',
          step,
          stepLabel: steps[step]?.label ?? label,
          operator,
          value,
          otherwise: 0,
          ...placed,
        };
        untested.delete(steps[step]);
        steps.push(test);
        branches.push(test);
        break;
      }
      case 'else':
        steps.push(jump);
        closeBranch();
        branches.push(jump);
        if (statement.label !== undefined) labels.set(statement.label, steps.length);
        break;
      case 'eif':
        closeBranch();
        break;
      case 'goto':
      case 'exit':
        steps.push(jump);
        jumps.push({ step: jump, label: statement.kind === 'goto' ? statement.target : undefined });
        break;
      case 'pend':
        break;
    }
  }
  for (const { step, label } of jumps) step.to = labels.get(label) ?? steps.length;
  for (const at of untested.values()) {
    context.report.error(at, 'This step has "answer", but no "if" tests it, so a failure would pass unseen. Add one.');
  }
  return steps;
}

function bindSubmit({ parameters, at }: PlainStatement, context: Context): Omit<SubmitStep, 'line'> {
  const { scope, report } = context;
  const settings = new Settings(parameters, 'submit', at, context);
  if (!settings.get('file')) report.error(at, '"submit" names no Process. Add file=NAME.');
  const file = settings.pieces('file');
  // The pieces keep their kinds, so data is still data in the Process that gets it.
  const symbols: Symbols = Object.fromEntries(
    parameters
      .filter(({ key }) => key.startsWith('&'))
      .map((parameter) => [parameter.key.slice(1), scope.expand(symbolValue(parameter), 'value') ?? []]),
  );
  const side = settings.read('subnode', SIDE) ?? 'pnode';
  return {
    kind: 'submit',
    side,
    file: (file && bindPath(file, side, settings.placeOf('file'), context)) ?? '',
    symbols,
    options: readProcessOptions(settings),
  };
}
