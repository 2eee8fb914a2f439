import type { Written, WrittenMap } from '../../api/editing.ts';
import { asMap, asText, asTexts, isMap } from './written.ts';

export const operatorWords: Record<string, string> = {
  matches: 'matches',
  notMatches: 'does not match',
  contains: 'contains',
  startsWith: 'starts with',
  endsWith: 'ends with',
  regex: 'matches the regex',
};

/** `scanInterval` as "scan interval". */
export const inWords = (key: string): string => key.replace(/[A-Z]/g, (letter) => ` ${letter.toLowerCase()}`);

/** Words, and the values between them. */
export type Phrase = [words: string, value?: string];

function ofCriterion(subject: string, criterion: Written): Phrase[] {
  if (subject === 'size') return [['size', asTexts(criterion).join(' and ')]];
  return Object.entries(isMap(criterion) ? criterion : { matches: criterion }).flatMap(([key, value]): Phrase[] => {
    if (key === 'all') return [value].flat().flatMap((inner) => ofCriterion(subject, inner));
    if (key === 'caseSensitive') return [];
    return [[`${inWords(subject)} ${operatorWords[key] ?? key}`, asTexts(value).join(' or ')]];
  });
}

export function describeCriteria({ when }: WrittenMap): Phrase[] {
  const criteria = Object.entries(asMap(when)).filter(([key]) => key !== 'caseSensitive');
  return criteria.length === 0 ? [['any file']] : criteria.flatMap(([key, value]) => ofCriterion(key, value));
}

export function describeHours(hours: Written | undefined): string {
  const { days, from, to, timezone } = asMap(hours);
  const span = (from ?? to) !== undefined && `${asText(from) || '00:00'} to ${asText(to) || '24:00'}`;
  return [asTexts(days).join(', '), span, asText(timezone)].filter(Boolean).join(' ') || 'any day';
}

export function describeAction(rule: WrittenMap): Phrase[] {
  const { skip, hours, verify, run, transform, send, move, process, trigger, receipt, notify, onSuccess } = rule;
  if (skip === true) return [['skip it']];
  const phrases: Phrase[] = [];
  if (hours) phrases.push(['wait for', describeHours(hours)]);
  if (rule.with) phrases.push(['take along', asTexts(rule.with).join(', ')]);
  if (verify) phrases.push(['verify', Object.keys(asMap(verify)).map(inWords).join(', ')]);
  if (run) phrases.push(['run', asText(run)]);
  for (const step of [transform ?? []].flat()) phrases.push([isMap(step) ? Object.keys(step).join() : asText(step)]);
  if (send) phrases.push(['send to', asTexts(send).join(', ')]);
  if (move) phrases.push(['move to', asTexts(move).join(', ')]);
  if (process) phrases.push(['run', asText(process)]);
  if (trigger) phrases.push(['write', asText(isMap(trigger) ? trigger.name : trigger)]);
  if (isMap(receipt))
    phrases.push(receipt.within ? ['await a receipt within', asText(receipt.within)] : ['await a receipt']);
  if (isMap(onSuccess)) phrases.push(['move it to', asText(onSuccess.move)]);
  if (asMap(onSuccess).keep) phrases.push(['keep it there for', asText(asMap(onSuccess).keep)]);
  if (onSuccess === 'delete') phrases.push(['delete it']);
  if (notify) {
    const { to, on } = isMap(notify) ? notify : { to: notify, on: undefined };
    phrases.push([on === 'failure' ? 'on failure notify' : 'notify', asTexts(to).join(', ')]);
  }
  return phrases;
}

export function describeWatch({ path, recursive, settle, marker }: WrittenMap): Phrase[] {
  const phrases: Phrase[] = [[recursive === true ? 'the folder and subfolders of' : 'the folder', asText(path)]];
  if (settle !== undefined) phrases.push(['settle for', asText(settle)]);
  if (marker) phrases.push(['wait for', asText(marker)]);
  return phrases;
}

export const ruleName = (rule: WrittenMap, index: number): string => asText(rule.name) || `rule ${index + 1}`;

export const watchName = ({ name, path }: WrittenMap): string =>
  asText(name) ||
  (asText(path)
    .split(/[/\\:]/)
    .findLast(Boolean) ??
    'watch');
