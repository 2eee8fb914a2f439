import { hostPaths } from '../base/path-system.ts';
import type { NewEvent } from '../model/work.ts';
import { Subject, type Subjects, type TextTest } from './criteria.ts';
import type { Plan } from './plan.ts';
import { type SizeTest, sizeHolds } from './size.ts';
import { type FoundFile, nameOf } from './variables.ts';

export interface Rule {
  name: string;
  enabled: boolean;
  /** A rule with no criteria is about files. */
  about: 'file' | 'event';
  tests: TextTest[];
  sizes: SizeTest[];
  /** None for `skip: true`. */
  plan?: Plan;
}

export function fileSubjects({ watch, path, source, firstLine }: FoundFile): Subjects {
  const name = nameOf(path);
  const below = new Subject(path);
  return {
    watch: new Subject(watch),
    name: name === path ? below : new Subject(name),
    path: below,
    fullPath: new Subject(hostPaths.withSlashes(source.path)),
    firstLine: firstLine === undefined ? undefined : new Subject(firstLine),
  };
}

export function eventSubjects({ title, contents }: NewEvent): Subjects {
  return { title: new Subject(title), contents: new Subject(contents) };
}

export function testHolds(test: TextTest, subjects: Subjects): boolean {
  const subject = subjects[test.field];
  return subject !== undefined && test.holds(subject);
}

export function ruleHolds(rule: Rule, subjects: Subjects, size: number): boolean {
  for (const test of rule.sizes) if (!sizeHolds(test, size)) return false;
  for (const test of rule.tests) if (!testHolds(test, subjects)) return false;
  return true;
}

/** The text of a group in the first of the rule's regular expressions that has it and matches. */
export function captureGroup(rule: Rule, subjects: Subjects, group: string): string {
  for (const { field, regexes } of rule.tests) {
    for (const regex of regexes.filter(({ groups }) => groups.includes(group))) {
      const text = regex.capture(subjects[field]?.form(true) ?? '', group);
      if (text !== undefined) return text;
    }
  }
  return '';
}

export function takesFromWatch(rule: Pick<Rule, 'about' | 'tests'>, watch: string): boolean {
  return rule.about === 'file' && rule.tests.every((test) => test.field !== 'watch' || test.holds(new Subject(watch)));
}
