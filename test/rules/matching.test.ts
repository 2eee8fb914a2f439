import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { compileTextTest, Subject } from '../../src/rules/criteria.ts';
import { explainRules } from '../../src/rules/explain.ts';
import { hiddenRules } from '../../src/rules/hidden.ts';
import { fileSubjects } from '../../src/rules/rule.ts';
import { createRuleBook } from '../../src/rules/rule-book.ts';
import { parseSizeTest } from '../../src/rules/size.ts';
import { load, WATCH } from '../config/load-files.ts';

describe('a criterion', () => {
  it.each([
    ["name: 'INV_*.csv'", 'east/inv_1.CSV', 'INV_1.txt'],
    ["name: 'INV_*.csv', caseSensitive: yes", 'INV_1.csv', 'inv_1.csv'],
    ["name: ['*.a', '*.b']", 'x.b', 'x.c'],
    ["name: ['*.csv', '!draft*']", 'a.csv', 'draft.csv'],
    ["name: { notMatches: ['*.a', '*.b'] }", 'x.c', 'x.b'],
    ['name: { contains: [pay, wage] }', 'my WAGES', 'pay/x'],
    ['name: { startsWith: a, endsWith: z }', 'abz', 'abc'],
    ['name: { all: [{ contains: a }, { contains: b }] }', 'ba', 'aa'],
    ["name: { regex: '^\\d+\\.csv$' }", '12.CSV', 'a12.csv'],
    ['name: caf\u00e9', 'cafe\u0301', 'cafe'],
    ["path: 'east/*'", 'east/a', 'east/b/a'],
    ["path: 'east/**'", 'east/b/a', 'west/a'],
    ["fullPath: '/**/in/a'", 'a', 'b/a'],
    ['watch: INBOX, name: a', 'a', 'b'],
  ])('%s takes %j and not %j', async (when, taken, left) => {
    const { decide } = await load(`${WATCH}rules: [{ when: { ${when} }, skip: true }]`);
    expect([decide(taken).kind, decide(left).kind]).toEqual(['skip', 'unmatched']);
  });

  it.each([
    ["'> 1kB'", [1001]],
    ["'>= 1kB'", [1000, 1001]],
    ["'< 1kB'", [0, 999]],
    ["'<=1000'", [0, 999, 1000]],
    ['0', [0]],
    ["'!= 1 kb'", [0, 999, 1001]],
    ["['> 0', '< 1001']", [999, 1000]],
  ])('size: %s holds for %j', async (size, sizes) => {
    const { decide } = await load(`${WATCH}rules: [{ when: { size: ${size} }, skip: true }]`);
    expect([0, 999, 1000, 1001].filter((bytes) => decide('a', bytes).kind === 'skip')).toEqual(sizes);
  });

  it('ends for a regular expression that backtracking would never finish', () => {
    const { holds } = compileTextTest('contents', 'regex', ['^(a+)+$'], false);
    expect(holds(new Subject(`${'a'.repeat(20_000)}!`))).toBe(false);
  });
});

describe('events', () => {
  it('meet only rules for events, and "error" only if they are faults', async () => {
    const { rules } = await load(`${WATCH}notify: { ops: { url: 'syslog://h' } }
rules:
  - { name: every file, skip: true }
  - { name: trace, when: { title: '*Exception', contents: { contains: Orders } }, notify: ops }
error: { notify: ops }`);
    const ruleOf = (title, contents, fault) => rules.decideEvent({ title, contents, fault, source: 'command' }).rule;
    expect(ruleOf('a/b Exception', 'at\nOrders.Total', true)).toBe('trace');
    expect(ruleOf('Exception', 'at Stock', true)).toBe('error');
    expect(ruleOf('Exception', 'at Stock', false)).toBeUndefined();
  });
});

describe('any list of rules', () => {
  const words = (signs, maxLength) => fc.string({ unit: fc.constantFrom(...signs), minLength: 1, maxLength });
  const values = {
    matches: words(['a', 'b', 'A', 'é', '/', '*', '*', '**', '?'], 4),
    notMatches: words(['a', 'b', '*'], 3),
    contains: words('abAé/', 2),
    startsWith: words('abAé/', 2),
    endsWith: words('abAé/', 2),
    regex: words(['a', 'b', 'B', 'a?', 'b*', '(a|b)', '|', '^', '$', '.', '[ab]', 'a{0,2}', '\\/'], 4),
  };
  const test = fc
    .constantFrom('matches', 'matches', ...Object.keys(values))
    .chain((operator) =>
      fc
        .tuple(
          fc.constantFrom('name', 'path'),
          fc.array(values[operator], { minLength: 1, maxLength: 2 }),
          fc.boolean(),
        )
        .map(([field, texts, exact]) => compileTextTest(field, operator, texts, exact)),
    );
  const rules = fc
    .array(
      fc.record({
        enabled: fc.constantFrom(true, true, true, false),
        tests: fc.array(test, { minLength: 1, maxLength: 2 }),
        sizes: fc.array(fc.constantFrom('> 1', '<= 2', '!= 1', '0').map(parseSizeTest), { maxLength: 1 }),
      }),
      { maxLength: 12, size: 'max' },
    )
    .map((list) => list.map((rule, at) => ({ ...rule, name: `r${at}`, about: 'file' })));
  const files = fc.array(
    fc
      .tuple(fc.array(words(['a', 'b', 'A', 'B', 'é', 'E\u0301'], 3), { minLength: 1, maxLength: 4 }), fc.nat(3))
      .map(([names, size]) => ({ watch: 'w', path: names.join('/'), source: { path: '/w' }, size, mtimeMs: 0 })),
    { minLength: 30, maxLength: 30 },
  );
  const numRuns = Number(process.env.RUNS ?? 300);

  it('gives a file to the first enabled rule that holds, as trying each in turn does, and explain agrees', () => {
    fc.assert(
      fc.property(rules, files, (list, found) => {
        const book = createRuleBook({ rules: list });
        for (const file of found) {
          const tried = explainRules(list, 'file', fileSubjects(file), file.size);
          expect(book.decideFile(file).rule).toBe(tried.find(({ verdict }) => verdict === 'matched')?.name);
        }
      }),
      { seed: 5, numRuns },
    );
  });

  it('never gives a file to a rule that was called hidden', () => {
    let warned = 0;
    fc.assert(
      fc.property(rules, files, (list, found) => {
        for (const { rule, by } of hiddenRules(list)) {
          warned++;
          const book = createRuleBook({ rules: [by, rule] });
          expect(found.filter((file) => book.decideFile(file).rule === rule.name)).toEqual([]);
        }
      }),
      { seed: 6, numRuns },
    );
    expect(warned).toBeGreaterThan(30);
  });

  it('tries only the rules that can match, however many there are', () => {
    let tries = 0;
    const list = Array.from({ length: 1000 }, (_, at) => {
      const test = compileTextTest('name', 'matches', [`CUST${at}_*.csv`], false);
      const counted = { ...test, holds: (subject) => ++tries && test.holds(subject) };
      return { name: `r${at}`, enabled: true, about: 'file', tests: [counted], sizes: [] };
    });
    const file = { watch: 'w', path: 'cust998_a.csv', source: { path: '/w' }, size: 0, mtimeMs: 0 };
    expect([createRuleBook({ rules: list }).decideFile(file).rule, tries]).toEqual(['r998', 1]);
  });
});
