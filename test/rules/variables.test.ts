import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { fillTemplate, parseTemplate } from '../../src/rules/template.ts';
import { variableNames } from '../../src/rules/variables.ts';
import { load, WATCH } from '../config/load-files.ts';

const file = {
  watch: 'inbox',
  path: 'east/q1.final.csv',
  source: { path: '/srv/in/east/q1.final.csv' },
  size: 42,
  mtimeMs: new Date(2001, 1, 3, 4, 5, 6).getTime(),
};
const fill = (text, facts = {}) =>
  fillTemplate(parseTemplate(text, { about: 'file', groups: [] }), {
    ...{ rule: 'r', now: new Date(2026, 10, 12, 13, 14, 15).getTime(), file },
    ...facts,
  })
    .map(({ value }) => value)
    .join('');

describe('variables', () => {
  it.each([
    ['%FA_FILE_FOUND.', '/srv/in/east/q1.final.csv'],
    ['%FA_PATH_FOUND.', '/srv/in/east/'],
    ['%FA_NOT_PATH.', 'q1.final.csv'],
    ['%fa_relative.', 'east/q1.final.csv'],
    ['%FA_0.-%FA_2.-%FA_99.', 'srv-east-'],
    ['%FA_NAME_FOUND.|%FA_EXT_FOUND.|%FA_EXT_FOUND_NP.', 'q1.final|.csv|csv'],
    ['%FA_DATE. %FA_DATE_YEAR. %FA_DATE_MONTH. %FA_DATE_DAY.', '20261112 2026 11 12'],
    ['%FA_TIME. %FA_TIME_HOUR. %FA_TIME_MINUTES. %FA_TIME_SECONDS.', '131415 13 14 15'],
    ['%FA_FDATE. %FA_FDATE_MONTH. %FA_FTIME. %FA_FTIME_SECONDS.', '20010203 02 040506 06'],
    ['%FA_SIZE. %FA_WATCH. %FA_RULE. %FA_FSTYPE. [%FA_DRIVE_FOUND.] 100%', '42 inbox r Unix [] 100%'],
  ])('%s is %s', (text, value) => {
    expect(fill(text)).toBe(value);
  });

  it('give %FA_NUM. one value within a decision, and another in the next', () => {
    const numbers = Array.from({ length: 100 }, () => fill('%FA_NUM. %FA_NUM.'));
    expect(numbers.every((pair) => /^(\d{13}) \1$/.test(pair))).toBe(true);
    expect(new Set(numbers).size).toBe(100);
  });

  it('give the whole path of the file that a fault names', () => {
    const event = { title: 'ProcessFailed', source: 'dropgate', fields: { file: 'a.csv', source: '/in/a.csv' } };
    const template = parseTemplate('%FA_EVENT_FILE.', { about: 'event', groups: [] });
    expect(fillTemplate(template, { event })).toEqual([{ kind: 'path', value: '/in/a.csv' }]);
  });

  it('are all in the manual', () => {
    const manual = readFileSync('docs/rules.md', 'utf8');
    const whole = variableNames.map((name) => name.replace(/_(YEAR|MONTH|DAY|HOUR|MINUTES|SECONDS)$/, ''));
    expect(whole.filter((name) => !manual.includes(`%${name}.`))).toEqual([]);
  });
});

describe('targets', () => {
  const PARTNER = "partners: { bank: { url: 'ftp://h' } }\n";

  it('keep the path below the watch in a folder, and take groups of the regex', async () => {
    const { decide, folder } = await load(`${WATCH}${PARTNER}rules:
  - when: { name: { regex: '^(?<region>[A-Z]+)_(\\d+)' } }
    send: ['bank:/in/%{region}/', 'out/%{2}%FA_EXT_FOUND.', 's3://bucket/x/']
    ifExists: rename
    onSuccess: { move: 'sent/%FA_FDATE.' }
    onFailure: delete
    priority: 12`);
    expect(decide('a/East_7.pdf').action).toEqual({
      priority: 12,
      work: {
        kind: 'send',
        ifExists: 'rename',
        targets: [
          { partner: 'bank', path: '/in/East/a/East_7.pdf' },
          { path: join(folder, 'out/7.pdf') },
          { path: 's3://bucket/x/a/East_7.pdf' },
        ],
      },
      onSuccess: { kind: 'move', to: join(folder, 'sent/20010203/a/East_7.pdf') },
      onFailure: { kind: 'delete' },
    });
  });

  it('take a group that is one folder below the watch', async () => {
    const { decide } = await load(`${WATCH}rules: [{ when: { path: { regex: '^(.*)/' } }, send: 'out/%{1}/x.txt' }]`);
    expect([decide('a/b').kind, decide('a/b/c').kind]).toEqual(['act', 'invalid']);
  });

  it('hold any name as it is, and no name leaves its folder', async () => {
    const { decide, folder } = await load(`${WATCH}default: { send: [a/, 'b/%FA_NAME_FOUND./%FA_NOT_PATH.'] }`);
    const unit = fc.constantFrom(
      '.',
      '.',
      'x',
      ' ',
      '\n',
      '*',
      '$(id)',
      '%FA_DATE.',
      '${env:HOME}',
      'bank:',
      'e\u0301',
    );
    const names = fc.string({ unit, minLength: 1, maxLength: 4 }).filter((name) => !/^\.\.?$/.test(name));
    fc.assert(
      fc.property(names, (name) => {
        const decision = decide(name);
        const stem = name.replace(/(?<=.)\.[^.]*$/s, '');
        if (/^\.\.?$/.test(stem)) expect(decision.reason).toMatch('may not climb');
        else
          expect(decision.action.work.targets).toEqual([
            { path: `${folder}/a/${name}` },
            { path: `${folder}/b/${stem}/${name}` },
          ]);
      }),
      { seed: 7, numRuns: 1000 },
    );
  });
});

describe('args', () => {
  it.each(['\'&F=%FA_FILE_FOUND. &N="new %FA_NOT_PATH."\'', "{ F: '%FA_FILE_FOUND.', '&N': 'new %FA_NOT_PATH.' }"])(
    'keep a name apart from what the author wrote: %s',
    async (args) => {
      const files = { 'p.cdp': 'p process\ns copy from (file=&F) to (file="out/&N")\npend' };
      const { decide, folder } = await load(`${WATCH}default: { process: p.cdp, args: ${args} }`, files);
      expect(decide('a &X=b').action.work.symbols).toEqual({
        F: [{ kind: 'path', value: `${folder}/in/a &X=b` }],
        N: [
          { kind: 'text', value: 'new ' },
          { kind: 'data', value: 'a &X=b' },
        ],
      });
    },
  );
});
