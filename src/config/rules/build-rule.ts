import type { Rule } from '../../rules/rule.ts';
import type { WrittenRule } from '../schema/rule.ts';
import { buildCriteria } from './build-criteria.ts';
import { buildPlan } from './build-plan.ts';
import type { LoadedProcess, RuleContext } from './context.ts';

export interface BuiltRule {
  rule: Rule;
  written: WrittenRule;
  process?: LoadedProcess;
  /** It was read without an error, so it means what its author wrote. */
  isSound: boolean;
}

/** `beside` is the folder of the file that holds the rule. */
export function buildRule(written: WrittenRule, unnamed: string, beside: string, context: RuleContext): BuiltRule {
  const { report } = context;
  const enabled = written.enabled ?? true;
  report.lenient = !enabled;
  const errorsBefore = report.errorCount;
  const rule = { name: written.name ?? unnamed, enabled, ...buildCriteria(written, context) };
  // A criterion with a mistake may be the one that has the groups, or that makes this a rule for events.
  const unsure =
    report.errorCount > errorsBefore || (written.when ? report.isDamaged(written.when) : report.isDamaged(written));
  const built = withAction(rule, written, beside, context, unsure);
  report.lenient = false;
  return { ...built, isSound: built.isSound && !unsure };
}

export function buildFallback(
  name: 'default' | 'error',
  written: WrittenRule,
  beside: string,
  context: RuleContext,
): BuiltRule {
  const about = name === 'default' ? 'file' : 'event';
  return withAction({ name, enabled: true, about, tests: [], sizes: [] }, written, beside, context);
}

function withAction(rule: Rule, written: WrittenRule, beside: string, context: RuleContext, unsure = false): BuiltRule {
  const { report } = context;
  const errorsBefore = report.errorCount;
  const isDamaged = report.isDamaged(written);
  checkCombination(rule, written, isDamaged, context);
  if (written.skip) return { rule, written, isSound: !isDamaged };
  const groups = rule.tests.flatMap(({ regexes }) => regexes.flatMap((regex) => regex.groups));
  const { plan, process } = buildPlan(written, { about: rule.about, groups, unsure }, beside, context);
  return { rule: { ...rule, plan }, written, process, isSound: !isDamaged && report.errorCount === errorsBefore };
}

function checkCombination(
  { name, about }: Rule,
  written: WrittenRule,
  isDamaged: boolean,
  { report }: RuleContext,
): void {
  const has = (key: string): boolean => report.wasWritten(written, key);
  const refuse = (keys: string[], reason: string): void => {
    for (const key of keys.filter(has)) report.error(written, key, `"${key}" ${reason}`);
  };
  const forFiles = ['send', 'ifExists', 'onSuccess', 'onFailure', 'ordered'];
  if (written.skip) {
    refuse([...forFiles, 'process', 'args', 'notify'], 'has no effect beside "skip: true". Remove one of them.');
  } else if (about === 'event' && forFiles.some(has)) {
    refuse(forFiles, 'is for files. An event can start a "process" and "notify".');
  } else if (has('send') && has('process')) {
    refuse(['process'], 'and "send" exclude each other. Keep one; a Process can copy the file itself.');
  } else if (isDamaged) {
    return;
  } else if (has('send')) {
    refuse(['args'], 'is for a "process". Variables can stand in "send" itself.');
  } else if (has('process')) {
    refuse(['ifExists'], 'is for "send". In a Process, a copy says it with disp=.');
  } else if (has('notify')) {
    refuse([...forFiles, 'args'], 'needs "send" or "process".');
  } else {
    const actions = about === 'file' ? '"send", "process", "notify" or "skip: true"' : '"process" or "notify"';
    report.error(written, 'name', `"${name}" does not say what to do. Add ${actions}.`);
  }
}
