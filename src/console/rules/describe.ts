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

export function describeAction({ skip, send, process, notify, onSuccess }: WrittenMap): Phrase[] {
  if (skip === true) return [['skip it']];
  const phrases: Phrase[] = [];
  if (send) phrases.push(['send to', asTexts(send).join(', ')]);
  if (process) phrases.push(['run', asText(process)]);
  if (isMap(onSuccess)) phrases.push(['move it to', asText(onSuccess.move)]);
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
