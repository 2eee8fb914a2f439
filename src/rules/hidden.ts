import { Subject, type Subjects, type TextTest } from './criteria.ts';
import type { Rule } from './rule.ts';
import { indexRules } from './rule-index.ts';
import { sizeHolds, tellingSizes } from './size.ts';

// Stands for "whatever a star matches". A pattern that matches a text with this in it does so with a star of its own.
const ANYTHING = '\u{10ffff}';

/** Rules that can never win, each with an earlier one that takes all that it would. It may miss some; it invents none. */
export function hiddenRules(all: Rule[]): { rule: Rule; by: Rule }[] {
  const rules = all.filter((rule) => rule.enabled);
  const findFirst = indexRules(rules);
  return rules.flatMap((rule, position) => {
    const by = rules[findFirst(literalsOf(rule), (earlier, at) => at < position && covers(earlier, rule))];
    return by ? [{ rule, by }] : [];
  });
}

/** Texts that hold each of the rule's literals, to find the earlier rules that share one. */
function literalsOf({ tests }: Rule): Subjects {
  const subject = new Subject(tests.flatMap(({ literals }) => literals.flat()).join(ANYTHING));
  return Object.fromEntries(tests.map(({ field }) => [field, subject]));
}

function covers(earlier: Rule, later: Rule): boolean {
  if (earlier.about !== later.about) return false;
  if (!earlier.tests.every((test) => holdsAlways(test) || later.tests.some((known) => implies(known, test))))
    return false;
  const takes = ({ sizes }: Rule, size: number): boolean => sizes.every((test) => sizeHolds(test, size));
  return tellingSizes([...earlier.sizes, ...later.sizes]).every((size) => takes(earlier, size) || !takes(later, size));
}

function holdsAlways({ field, operator, values }: TextTest): boolean {
  const everything = field === 'path' || field === 'fullPath' ? /^\*\*(\/\*)?$/ : /^\*+$/;
  return (
    operator === 'matches' && values.every((glob) => glob[0] !== '!') && values.some((glob) => everything.test(glob))
  );
}

function implies(known: TextTest, test: TextTest): boolean {
  if (known.field !== test.field || (test.caseSensitive && !known.caseSensitive)) return false;
  const same = known.operator === test.operator && known.values.join('\0') === test.values.join('\0');
  if (same && known.caseSensitive === test.caseSensitive) return true;
  return judgesByExample(test) && (examplesOf(known)?.every((example) => test.holds(new Subject(example))) ?? false);
}

/** Texts that stand for all that the test accepts. */
function examplesOf({ field, operator, values }: TextTest): string[] | undefined {
  const anyPath = field === 'path' || field === 'fullPath' ? `${ANYTHING}/${ANYTHING}/${ANYTHING}` : ANYTHING;
  if (operator === 'contains') return values.map((value) => anyPath + value + anyPath);
  if (operator === 'startsWith') return values.map((value) => value + anyPath);
  if (operator === 'endsWith') return values.map((value) => anyPath + value);
  const globs = values.filter((glob) => !glob.startsWith('!'));
  if (operator !== 'matches' || globs.length === 0 || globs.some((glob) => /[[{\\]|[@+!*?]\(/.test(glob)))
    return undefined;
  return globs
    .flatMap((glob) => [glob, glob.replace(/(?<=^|\/)\*{2,}\//g, '')])
    .map((glob) => glob.replace(/\*{2,}/g, anyPath).replace(/[*?]/g, ANYTHING));
}

/** Whether holding for the examples means holding for all that they stand for. */
function judgesByExample({ operator, values }: TextTest): boolean {
  if (operator === 'regex' || operator === 'notMatches') return false;
  // Signs that count characters or folders could match a stand-in, yet not all that it stands for.
  if (operator === 'matches')
    return !values.some((glob) => /^!|[?[]|[@+!*]\(|\.\.|\*\/|\/\*.*\*.*\//.test(glob.replace(/^\*\*\//, '')));
  return !values.includes('/');
}
