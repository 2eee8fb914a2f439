import type { Explanation, Sample } from '../../api/editing.ts';
import { printable } from '../../base/names.ts';
import { scrubber } from '../../base/secrets.ts';
import type { Decision, NewEvent } from '../../model/work.ts';
import { explainRules } from '../../rules/explain.ts';
import { ownFaults } from '../../rules/own-events.ts';
import { eventSubjects, fileSubjects } from '../../rules/rule.ts';
import type { Config } from '../config.ts';
import { describeDecision } from './describe-decision.ts';
import { foundFile, type PlacedFile, placeFile, whyNotSeen } from './place-file.ts';

export function explainSample(config: Config, sample: Sample): Explanation {
  if (sample.kind === 'event') return explainEvent(config, sample);
  const placed = placeFile(config.settings, sample.path, sample.watch);
  return explainFile(config, placed, sample.size, Date.now(), sample.firstLine);
}

export function explainFile(
  config: Config,
  placed: PlacedFile,
  size: number,
  mtimeMs = Date.now(),
  firstLine?: string,
): Explanation {
  const { rules, settings } = config;
  const unseen = whyNotSeen(placed);
  const unreached = rules.rules.map(({ name }) => ({ name, verdict: 'not-reached' as const, reasons: [] }));
  if (unseen !== undefined) return { rules: unreached, outcome: [printable(unseen)] };
  const file = { ...foundFile(placed, size, mtimeMs), firstLine };
  const owner = rules.sets?.ruleOf(file);
  if (owner !== undefined) {
    return { rules: unreached, outcome: [`It waits for its main file, and goes with that by the rule "${owner}".`] };
  }
  const decision = rules.decideFile(file);
  return {
    rules: explainRules(rules.rules, 'file', fileSubjects(file), size),
    winner: winnerOf(decision),
    outcome: safeToShow(describeDecision(decision, 'file', settings), config),
  };
}

export function explainEvent(
  config: Config,
  { title, contents = '', fault }: { title: string; contents?: string; fault?: boolean },
): Explanation {
  const { rules, settings } = config;
  const event: NewEvent = { title, contents, source: 'command', fault: fault || ownFaults.includes(title) };
  const decision = rules.decideEvent(event);
  const outcome = describeDecision(decision, 'event', settings);
  if (decision.kind === 'unmatched' && rules.error) outcome.push('Raised as a fault, it would go to "error".');
  return {
    rules: explainRules(rules.rules, 'event', eventSubjects(event)),
    winner: winnerOf(decision),
    outcome: safeToShow(outcome, config),
  };
}

export function winnerOf(decision: Decision): string | undefined {
  return 'rule' in decision ? decision.rule : undefined;
}

export function safeToShow(lines: string[], { settings }: Config): string[] {
  const scrub = scrubber(settings.secrets);
  return lines.map((line) => printable(scrub(line)));
}
