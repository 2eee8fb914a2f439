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
  const ofDelivery = ['transform', 'trigger'];
  const ofWork = ['receipt', 'with', 'hours', 'onSuccess', 'onFailure', 'ordered'];
  const forFiles = ['send', 'move', 'run', 'verify', 'ifExists', ...ofDelivery, ...ofWork];
  const delivery = ['send', 'move'].find(has);
  if (written.skip) {
    refuse([...forFiles, 'process', 'args', 'notify'], 'has no effect beside "skip: true". Remove one of them.');
  } else if (about === 'event' && forFiles.some(has)) {
    refuse(forFiles, 'is for files. An event can start a "process" and "notify".');
  } else if (has('send') && has('move')) {
    refuse(['move'], 'and "send" exclude each other. To put the source away after a send, use "onSuccess: { move }".');
  } else if (delivery && has('process')) {
    refuse(['process'], `and "${delivery}" exclude each other. Keep one; a Process can copy the file itself.`);
  } else if (isDamaged) {
    return;
  } else if (delivery) {
    refuse(['args'], `is for a "process". Variables can stand in "${delivery}" itself.`);
    if (delivery === 'send') return;
    refuse(['onSuccess'], 'has no effect beside "move", which removes the source. To keep it, use "send".');
    if (/replace|append/.test(written.ifExists ?? '')) {
      refuse(['ifExists'], 'must be rename or fail: a move never changes a file that is there. Or use "send".');
    }
  } else if (has('process')) {
    refuse(['ifExists'], 'is for "send". In a Process, a copy says it with disp=.');
    refuse(ofDelivery, 'is for "send" and "move". In a Process, a copy does that.');
  } else if (has('run') || has('verify')) {
    refuse(['ifExists', ...ofDelivery], 'needs "send" or "move".');
    refuse(['args'], 'is for a "process". Variables can stand in "run" itself.');
  } else if (has('notify')) {
    refuse([...forFiles, 'args'], 'needs "send", "move", "run" or "process".');
  } else {
    const actions =
      about === 'file' ? '"send", "move", "run", "process", "notify" or "skip: true"' : '"process" or "notify"';
    report.error(written, 'name', `"${name}" does not say what to do. Add ${actions}.`);
  }
}
