import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { explainSample } from '../../src/config/explain/explain.ts';
import { importExport } from '../../src/config/import/import-export.ts';
import { scratch } from '../support/scratch.ts';
import { loadFrom, utf16 } from './load-files.ts';

const PROCESS = 'p process\ns copy from (file=&F) to (file=/elsewhere/)\npend\n';

const watched = (folders) =>
  Object.fromEntries(
    Object.entries(folders).map(([path, deep]) => [
      path,
      { watchedDir: path, comments: '', monitorSubDirectories: deep },
    ]),
  );

function rule(name, priority, { path = '', file = '', size = '', ...rest } = {}) {
  return {
    ...{ name, priority, comments: '', ruleStatus: 'Enabled', lastModified: 'Mon Jan 05 10:00:00 UTC 2026' },
    ...{ filePathEnabled: path !== '', filePathKeyvalues: path, fileNameEnabled: file !== '', fileNameKeyvalues: file },
    ...{ fileSizeEnabled: size !== '', fileSizeKeyvalues: size, altFileName: '' },
    ...{ procName: 'p.cdp', procArgs: '&F=%FA_FILE_FOUND.', procClass: '', procPriority: '', notifyUid: '', ...rest },
  };
}

function imported(exported, { map = [], encode = JSON.stringify } = {}) {
  const folder = scratch({ 'export.json': encode(exported), 'p.cdp': PROCESS });
  const out = join(folder, 'new');
  const again = () => importExport([join(folder, 'export.json')], { out, processes: [], map });
  const result = again();
  const errors = result.problems.filter(({ severity }) => severity === 'error');
  return { ...result, out, errors, again, notes: result.notCarriedOver.join('\n') };
}

async function winners(out) {
  const { config } = await loadFrom(out);
  return (path, size = 1) => explainSample(config, { kind: 'file', path, size }).winner;
}

describe('an import', () => {
  it('keeps the order, the criteria and the actions', async () => {
    const { out, notes } = imported(
      {
        watchDirList: watched({ '/fa/a/in': true, '/fa/b/in': false }),
        rules: [
          rule('reports', 20, {
            path: 'MATCH|/fa/a/in',
            file: 'CONTAINS|rep.*.txt',
            procPriority: '7',
            procClass: '2',
          }),
          rule('big', '3', { path: 'MATCH|/fa/a/in,MATCH|/fa/b/in/', size: 'GREATER_THAN|100' }),
          rule('off', 1, { file: 'MATCH|*', ruleStatus: 'Disabled' }),
          rule('no Process', 4, { file: 'MATCH|*.log', procName: '' }),
          rule('Default Rule', 0),
        ],
      },
      { encode: (data) => utf16(JSON.stringify([data], null, '\t')) },
    );
    const winner = await winners(out);
    expect(winner('/fa/a/in/rep.1/x.txt.tmp')).toBe('reports');
    expect(winner('/fa/a/in/rep.1.txt', 101)).toBe('big');
    expect(winner('/fa/b/in/rep.1.txt')).toBe('default');
    expect(winner('/fa/a/in/REP.1.txt')).toBe('default');
    const { decide, settings } = await loadFrom(out);
    expect(decide('a.log').kind).toBe('skip');
    expect(decide('rep..txt').action).toMatchObject({ priority: 7, class: 2, work: { file: 'p.cdp', text: PROCESS } });
    expect(settings.watch[1]).toMatchObject({ name: 'in-2', existing: 'ignore', recursive: false });
    expect(notes).toBe('');
  });

  it.each(['/w', '/a/b/{', '/b'])('picks the rule that File Agent would, with its folder at %s', async (now) => {
    const word = (signs) => fc.string({ unit: fc.constantFrom(...signs), minLength: 1, maxLength: 4 });
    const criterion = fc.tuple(
      fc.constantFrom('MATCH', 'CONTAINS', 'NOT_MATCH'),
      word([...'abw/**?[{!', '/w/', '/*/']),
    );
    const paths = fc.array(fc.array(word('aab[{!'), { minLength: 1, maxLength: 3 }), { minLength: 40, maxLength: 40 });
    const holds = ([operator, text], path) => {
      const any = operator !== 'CONTAINS' && text.includes('/') ? '[^/]' : '.';
      const pattern = text.replace(/\*+|[?[{]/g, (sign, at) =>
        sign === '?' ? any : sign[0] === '*' ? `${at === 0 ? '.' : any}*` : `\\${sign}`,
      );
      return new RegExp(operator === 'CONTAINS' ? pattern : `^${pattern}$`).test(path) !== (operator === 'NOT_MATCH');
    };
    await fc.assert(
      fc.asyncProperty(fc.array(fc.array(criterion, { minLength: 1, maxLength: 2 })), paths, async (lists, found) => {
        const rules = lists.map((list, at) => rule(`r${at}`, at, { file: list.map((one) => one.join('|')).join(',') }));
        const { out } = imported({ watchDirList: watched({ '/w': true }), rules }, { map: [['/w', now]] });
        const { decide } = await loadFrom(out);
        for (const path of found.map((names) => names.join('/'))) {
          const first = lists.findIndex((list) => list.every((one) => holds(one, `/w/${path}`)));
          expect(decide(path).rule, path).toBe(rules[first]?.name);
        }
      }),
      { seed: 9, numRuns: Number(process.env.RUNS ?? 25), endOnFailure: true },
    );
  });

  it('gives the numbered parts of a path their old values, in each watch', async () => {
    const procArgs = '&F=%FA_FILE_FOUND. &PARTS=%FA_0.+%FA_1.+%FA_2.';
    const { out, notes } = imported(
      {
        watchDirList: watched({ '/old feeds/north': false, '/ftp/south': false, '/stays/east': false }),
        rules: [rule('Default rule', 1, { procArgs }), rule('csv', 2, { file: 'MATCH|*.csv', procArgs })],
      },
      {
        map: [
          ['/old feeds', '/srv/new/home'],
          ['/ftp/south', '/s'],
        ],
      },
    );
    const { decide } = await loadFrom(out);
    const parts = (name, watch) =>
      decide(name, 1, watch)
        .action.work.symbols.PARTS.map(({ value }) => value)
        .join('');
    for (const name of ['a.csv', 'a.txt']) {
      expect(['north', 's', 'east'].map((watch) => parts(name, watch))).toEqual(
        ['old feeds+north', 'ftp+south', 'stays+east'].map((folders) => `${folders}+${name}`),
      );
    }
    expect(decide('a.csv').rule).toBe('csv (north)');
    expect(notes).toMatch('it is now 3 rules');
  });

  it('reads a whole configuration, and refuses criteria whose form is not known', async () => {
    const whole = (criteriaList) => ({
      version: 1,
      basicConfig: { apiHost: 'cd1', watchFileInterval: 5, fileCompletionDelay: 2 },
      watchDirs: { watchDirList: watched({ '/fa/in': false }) },
      rules: {
        ruleList: [
          { name: 'Default rule', procName: 'p.cdp', procArgs: '&F=%FA_FILE_FOUND.', matchCriterion: { criteriaList } },
        ],
      },
    });
    const { out, notes } = imported(whole([]));
    const { decide, settings } = await loadFrom(out);
    expect(settings.watch).toMatchObject([{ settleMs: 120_000, scanIntervalMs: 300_000 }]);
    expect([decide('a').rule, notes]).toEqual(['default', 'The setting "apiHost" is not carried over.']);
    expect(imported(whole([{ type: 'NAME' }])).errors[0].message).toMatch('"unknown criteriaList" is not a criterion');
  });

  it('finds each file once where one folder lies in another', async () => {
    const { out, watches } = imported({
      watchDirList: watched({ '/fa/in/pay': false, '/fa/in': true }),
      rules: [rule('pay', 1, { path: 'MATCH|/fa/in/pay' }), rule('rest', 2, { path: 'MATCH|/fa/in' })],
    });
    const winner = await winners(out);
    expect([watches, winner('/fa/in/pay/a'), winner('/fa/in/pay/old/a')]).toEqual([1, 'pay', 'rest']);
  });

  it('maps Windows folders, where letter case does not count', async () => {
    const exported = {
      watchDirList: watched({ 'D:\\In': false }),
      rules: [rule('csv', 1, { path: 'MATCH|d:\\in\\', file: 'MATCH|D:\\In\\A*.csv', procName: 'C:\\cdp\\p.cdp' })],
    };
    expect((await winners(imported(exported, { map: [['d:\\in', '/fa/in']] }).out))('/fa/in/a1.CSV')).toBe('csv');
    expect(imported(exported).errors[0].message).toMatch('is a Windows path');
  });

  it('lists what it could not carry over, and shows no password', () => {
    const { notes, out } = imported({
      password: 'hunter22',
      watchDirList: { '/fa/in': { watchedDir: '/fa/in', pollSeconds: 5 } },
      rules: [
        rule('a', 1, {
          file: 'MATCH|*a',
          notifyUid: 'ops',
          altFileName: 'x',
          procPriority: '99',
          procName: 'lost.cdp',
        }),
        rule('A', 2, { ruleStatus: 'Draft', file: 'MATCH|b.txt' }),
        rule('bare', 3),
      ],
    });
    for (const part of [
      '"password"',
      '"pollSeconds"',
      'ops is no longer notified',
      '"altFileName"',
      '"procPriority" is "99"',
    ]) {
      expect(notes).toContain(part);
    }
    expect(notes).toMatch(
      /matches no file.*"Draft".*now "A-2".*"bare": with no criteria.*lost.cdp is not in the export/s,
    );
    expect(notes + readFileSync(join(out, 'dropgate.yaml'))).not.toContain('hunter22');
  });

  it.each([{ file: 'SOUNDS_LIKE|a' }, { size: 'BETWEEN|1' }, { path: 'NEAR|/fa' }, { fileNameEnabled: true }])(
    'leaves a rule that cannot run rather than guess at %j',
    (criteria) => {
      const { errors, notes } = imported({
        watchDirList: watched({ '/fa': false }),
        rules: [rule('a', 1, { size: 'LESS|9', ...criteria })],
      });
      expect(errors).toEqual([expect.objectContaining({ file: expect.stringMatching('10-imported.yaml') })]);
      expect(notes).toMatch('not understood');
    },
  );

  it('never overwrites', () => {
    expect(imported({ rules: [] }).again).toThrow('dropgate.yaml exists already');
  });

  it.each([
    [
      '{\n "password": "hunter22",\n "rules": [oops]\n}',
      /export.json:3:12 {2}This is not valid JSON: Unexpected token 'o'\.$/,
    ],
    ['{\n "rules": [\n {},\n', /export.json:4:1 {2}This is not valid JSON/],
    ['{ "name": "other" }', /not a JSON export of Integrated File Agent/],
    ['{ "rules": "all" }', /not a JSON export/],
  ])('refuses %j', (text, cause) => {
    expect(() => imported(text, { encode: String })).toThrow(cause);
  });
});
