import type { Explanation } from '../api/editing.ts';
import { clip } from '../base/clip.ts';
import { printable } from '../base/names.ts';
import { alternatives } from '../base/suggest.ts';
import type { Operator, Subjects, TextTest } from './criteria.ts';
import { type Rule, ruleHolds, testHolds } from './rule.ts';
import { sizeHolds } from './size.ts';

const LONGEST_SHOWN = 120;

const verbs: Record<Operator, [holds: string, fails: string]> = {
  matches: ['matches', 'does not match'],
  notMatches: ['does not match', 'matches the barred'],
  contains: ['contains', 'does not contain'],
  startsWith: ['starts with', 'does not start with'],
  endsWith: ['ends with', 'does not end with'],
  regex: ['matches the regex', 'does not match the regex'],
};

/** Each rule in order. A rule that matches gives all its criteria as reasons, and any other those that fail. */
export function explainRules(rules: Rule[], about: Rule['about'], subjects: Subjects, size = 0): Explanation['rules'] {
  let winner: Rule | undefined;
  return rules.map((rule) => {
    const { name } = rule;
    if (!rule.enabled) return { name, verdict: 'disabled', reasons: [] };
    const holds = rule.about === about && ruleHolds(rule, subjects, size);
    if (winner) {
      const reasons = holds ? [`it would match, but "${winner.name}" comes first`] : [];
      return { name, verdict: 'not-reached', reasons };
    }
    if (rule.about !== about) return { name, verdict: 'not-matched', reasons: [`it is a rule for ${rule.about}s`] };
    if (holds) winner = rule;
    const reasons = [
      ...rule.tests.filter((test) => testHolds(test, subjects) === holds).map((test) => reason(test, subjects, holds)),
      ...rule.sizes
        .filter((test) => sizeHolds(test, size) === holds)
        .map(({ written }) => `size ${size} B is ${holds ? '' : 'not '}${written}`),
    ];
    if (reasons.length === 0) reasons.push('it has no criteria, so it takes every file');
    return { name, verdict: holds ? 'matched' : 'not-matched', reasons };
  });
}

function reason({ field, operator, values, caseSensitive }: TextTest, subjects: Subjects, holds: boolean): string {
  const quote = (text: string): string => `"${printable(clip(text, LONGEST_SHOWN))}"`;
  if (!subjects[field]) return `${field} was not read`;
  const words = [field, quote(subjects[field]?.text ?? ''), verbs[operator][holds ? 0 : 1]];
  return `${words.join(' ')} ${alternatives(values.map(quote))}${caseSensitive ? ' (letter case counts)' : ''}`;
}
