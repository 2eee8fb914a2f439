import { globDoubts } from '../../base/glob-doubts.ts';
import { didYouMean } from '../../base/suggest.ts';
import {
  compileTextTest,
  eventFields,
  fileFields,
  operators,
  Subject,
  type TextField,
  type TextTest,
} from '../../rules/criteria.ts';
import { ownEvents } from '../../rules/own-events.ts';
import { type Rule, takesFromWatch } from '../../rules/rule.ts';
import { NO_FIRST_LINE } from '../../rules/rule-book.ts';
import { sizeHolds, tellingSizes } from '../../rules/size.ts';
import { findName, unknownName } from '../names.ts';
import type { Report } from '../report.ts';
import type { WrittenCriterion, WrittenRule } from '../schema/rule.ts';
import type { RuleContext } from './context.ts';

type When = NonNullable<WrittenRule['when']>;

export function buildCriteria(written: WrittenRule, context: RuleContext): Pick<Rule, 'about' | 'tests' | 'sizes'> {
  const { when } = written;
  if (!when) return { about: 'file', tests: [], sizes: [] };
  const { report } = context;
  const fileKey = [...fileFields, 'size'].find((key) => report.wasWritten(when, key));
  const eventKey = eventFields.find((key) => report.wasWritten(when, key));
  if (fileKey && eventKey) {
    report.error(when, eventKey, `"${eventKey}" is for events and "${fileKey}" is for files. Write a rule for each.`);
  }
  const caseSensitive = when.caseSensitive ?? written.caseSensitive ?? false;
  const tests = [...fileFields, ...eventFields].flatMap((field) => {
    const criterion = when[field];
    return criterion ? buildTests(when, field, criterion, caseSensitive, report) : [];
  });
  for (const test of tests) checkTest(when, test, context);
  const atPartner = context.settings.watch.find(
    ({ name, location }) => location.partner !== undefined && takesFromWatch({ about: 'file', tests }, name),
  );
  if (when.firstLine && atPartner) {
    report.warn(
      when,
      'firstLine',
      `Such a file in the watch "${atPartner.name}" would fail. ${NO_FIRST_LINE}, and name that under "watch".`,
    );
  }
  const sizes = when.size ?? [];
  if (!tellingSizes(sizes).some((size) => sizes.every((test) => sizeHolds(test, size)))) {
    report.warn(when, 'size', 'No file has such a size: all the comparisons in a list must hold.');
  }
  return { about: eventKey && !fileKey ? 'event' : 'file', tests, sizes };
}

function buildTests(
  when: When,
  field: TextField,
  criterion: WrittenCriterion,
  inherited: boolean,
  report: Report,
): TextTest[] {
  if (Array.isArray(criterion))
    return report.attempt(when, field, () => [compileTextTest(field, 'matches', criterion, inherited)]) ?? [];
  const caseSensitive = criterion.caseSensitive ?? inherited;
  if (!criterion.all?.length && !operators.some((operator) => criterion[operator]) && !report.isDamaged(criterion)) {
    report.error(when, field, `"${field}" needs an operator, as in { contains: TEXT }.`);
  }
  const own = operators.flatMap((operator) => {
    const values = criterion[operator];
    const compile = (): TextTest | undefined => values && compileTextTest(field, operator, values, caseSensitive);
    return report.attempt(criterion, operator, compile) ?? [];
  });
  return [...own, ...(criterion.all ?? []).flatMap((part) => buildTests(when, field, part, caseSensitive, report))];
}

/** Criteria that are valid, yet cannot mean what their author meant. */
function checkTest(when: When, test: TextTest, { settings, report }: RuleContext): void {
  const { field, operator, values } = test;
  if (operator === 'regex') return;
  if (/^(name|path|fullPath)$/.test(field)) {
    for (const doubt of values.flatMap((value) => nameDoubts(value, test))) report.warn(when, field, doubt);
  }
  if (field === 'name' && values.some((value) => value.includes('/'))) {
    report.warn(when, field, 'A name never holds a "/". To match folders too, use "path".');
  } else if (
    field === 'path' &&
    /^(matches|startsWith)$/.test(operator) &&
    values.some((value) => /^\.?\//.test(value))
  ) {
    report.warn(when, field, '"path" starts below the watch, with no "/" in front. For the whole path use "fullPath".');
  } else if (operator !== 'matches' && operator !== 'notMatches' && values.some((value) => value.includes('*'))) {
    if (field !== 'contents') report.warn(when, field, `"${operator}" takes "*" literally. For a glob use "matches".`);
  }
  if (field === 'title' && operator === 'matches') {
    for (const value of values.filter((title) => /^[\w ]{10,}$/.test(title) && !findName(title, ownEvents))) {
      const hint = didYouMean(value, ownEvents);
      if (hint) report.warn(when, field, `dropgate raises no event "${value}".${hint}`);
    }
  }
  if (field !== 'watch' || operator !== 'matches') return;
  const names = settings.watch.map(({ name }) => name);
  for (const value of values.filter((glob) => !glob.startsWith('!') && !report.wasDropped(glob))) {
    const { holds } = compileTextTest(field, operator, [value], test.caseSensitive);
    if (names.some((name) => holds(new Subject(name)))) continue;
    if (/[*?]/.test(value)) report.warn(when, field, `No watch's name matches "${value}".`);
    else report.error(when, field, unknownName(value, 'watch', 'watch', names));
  }
}

function nameDoubts(value: string, { field, operator }: TextTest): string[] {
  if (operator !== 'matches' && operator !== 'notMatches') {
    if (/\.\w{1,5}\s*[,;|]\s*\S/.test(value)) return [`"${value}" is one text, not several. Write a list: [a, b].`];
    const hasBlank = operator === 'endsWith' ? /\s$/.test(value) : operator === 'startsWith' && /^\s/.test(value);
    return hasBlank ? [`In "${value}" the blank at the start or the end must be in the name too. Remove it.`] : [];
  }
  if (field === 'name' && /^\.[a-z\d]{2,4}$/i.test(value))
    return [`"${value}" matches only a file of exactly that name. For the extension, write "*${value}".`];
  if (field === 'fullPath' && value.startsWith('~/')) return ['"~" is not expanded in a pattern. Write ${env:HOME}.'];
  return globDoubts(value);
}
