import { messageOf } from '../base/fault.ts';
import type { Action, Decision, Location, NewEvent } from '../model/work.ts';
import { answerFinder } from './answers.ts';
import type { Subjects } from './criteria.ts';
import { fillPlan } from './plan.ts';
import { captureGroup, eventSubjects, fileSubjects, type Rule, ruleHolds } from './rule.ts';
import { indexRules } from './rule-index.ts';
import { type SetRules, setRules } from './sets.ts';
import type { FoundFile } from './variables.ts';

export interface RuleSet {
  /** In order, the disabled ones too. */
  rules: Rule[];
  default?: Rule;
  error?: Rule;
}

/** Neither decision throws: values that cannot be used give the decision 'invalid'. */
export interface RuleBook extends RuleSet {
  /** `now` is the time that date variables tell. */
  decideFile(file: FoundFile, now?: number): Decision;
  decideEvent(event: NewEvent): Decision;
  /** Whether the decision depends on the file's first line. Left out if no rule asks for one. */
  needsFirstLine?(file: FoundFile): boolean;
  /** Left out if no rule has companions. */
  sets?: SetRules;
}

/** Throws if a file from the watch would come round again when it is put at the target. */
export type LoopGuard = (watch: string, target: Location) => void;

export const NO_FIRST_LINE =
  'A first line is not read at a partner, which may hand a file out only once. Send the files to a watch on this host first';

export function createRuleBook(set: RuleSet, refuseLoop: LoopGuard = () => {}): RuleBook {
  const fileRule = firstMatch(set.rules, 'file');
  const awaitedBy = answerFinder([...set.rules, ...(set.default ? [set.default] : [])]);
  const namesWatch = ({ tests, plan }: Rule): boolean =>
    !plan?.fixed.receipt && tests.some(({ field }) => field === 'watch');
  const answerRule = firstMatch(awaitedBy ? set.rules.filter(namesWatch) : [], 'file');
  const lineRule = firstLineRule(set.rules);
  const eventRule = firstMatch(set.rules, 'event');

  function decide(
    rule: Rule | undefined,
    subjects: Subjects,
    file?: FoundFile,
    event?: NewEvent,
    now = Date.now(),
  ): Decision {
    if (!rule) return { kind: 'unmatched' };
    if (!rule.plan) return { kind: 'skip', rule: rule.name, reason: `The rule "${rule.name}" skips it` };
    try {
      const group = (name: string): string => captureGroup(rule, subjects, name);
      const action = fillPlan(rule.plan, { rule: rule.name, now, file, event, group });
      if (file) for (const target of targetsOf(action, file)) refuseLoop(file.watch, target);
      return { kind: 'act', rule: rule.name, action };
    } catch (error) {
      return { kind: 'invalid', rule: rule.name, reason: messageOf(error) };
    }
  }

  /** An answer must not go the way of the file that it answers, so only a rule that names its watch takes it too. */
  function decideAnswer(awaiting: Rule, subjects: Subjects, file: FoundFile): Decision {
    const own = decide(answerRule(subjects, file.size), subjects, file);
    if (own.kind === 'act') return { ...own, action: { ...own.action, answer: {} } };
    return { kind: 'act', rule: `answer to ${awaiting.name}`, action: { answer: {} } };
  }

  return {
    ...set,
    needsFirstLine: lineRule && ((file) => lineRule(file) !== undefined),
    sets: setRules([...set.rules, ...(set.default ? [set.default] : [])], (file) =>
      fileRule(fileSubjects(file), file.size),
    ),
    decideFile(file, now) {
      const unread = file.source.partner === undefined ? undefined : lineRule?.(file);
      if (unread) return { kind: 'invalid', rule: unread.name, reason: NO_FIRST_LINE };
      const subjects = fileSubjects(file);
      const awaiting = awaitedBy?.(file);
      if (awaiting) return decideAnswer(awaiting, subjects, file);
      return decide(fileRule(subjects, file.size) ?? set.default, subjects, file, undefined, now);
    },
    decideEvent(event) {
      const subjects = eventSubjects(event);
      return decide(eventRule(subjects, 0) ?? (event.fault ? set.error : undefined), subjects, undefined, event);
    },
  };
}

function firstMatch(all: Rule[], about: Rule['about']): (subjects: Subjects, size: number) => Rule | undefined {
  const rules = all.filter((rule) => rule.enabled && rule.about === about);
  const findFirst = indexRules(rules);
  return (subjects, size) => rules[findFirst(subjects, (rule) => ruleHolds(rule, subjects, size))];
}

/** Finds the rule that must see a file's first line before anything can be decided. */
function firstLineRule(rules: Rule[]): ((file: FoundFile) => Rule | undefined) | undefined {
  const readsLine = ({ tests }: Rule): boolean => tests.some(({ field }) => field === 'firstLine');
  if (!rules.some(readsLine)) return undefined;
  const unread = rules.map((rule) => ({ ...rule, tests: rule.tests.filter(({ field }) => field !== 'firstLine') }));
  const reading = new Set<Rule | undefined>(unread.filter((_, position) => readsLine(rules[position] as Rule)));
  const firstCandidate = firstMatch(unread, 'file');
  return (file) => {
    const rule = firstCandidate(fileSubjects(file), file.size);
    return reading.has(rule) ? rule : undefined;
  };
}

function targetsOf({ work, onSuccess, onFailure }: Action, { source }: FoundFile): Location[] {
  const targets = work?.kind === 'send' ? [...work.targets] : [];
  for (const afterwards of [onSuccess, onFailure]) {
    if (afterwards?.kind === 'move') targets.push({ partner: source.partner, path: afterwards.to });
  }
  return targets;
}
