import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { checkConfig } from '../../src/config/check.ts';
import { createEditing } from '../../src/config/editing.ts';
import { loadConfig } from '../../src/config/load.ts';
import { compileIgnore } from '../../src/rules/ignore.ts';
import { scratch } from '../support/scratch.ts';
import { load, problemsOf, utf16, WATCH } from './load-files.ts';

const SENDS = `${WATCH}default: { send: out/ }\n`;

describe('check points out', () => {
  it.each([
    ['history: { keep: 6M }', '6 minutes, not months. Write 6min for that, or 180d'],
    ['history: { keep: 6m }', 'not months'],
    ['queue: { taskTimeout: 2M }', 'not months'],
    ['history: { keep: 6 months }', 'Write days'],
    ["partners: { a: { url: 'http://127.0.0.1', bandwidth: 10Mb/s } }", 'bytes, not bits'],
    ["rules: [{ when: { name: '*.jpg;*.png' }, skip: true }]", 'one pattern, not several'],
    ["rules: [{ when: { path: { notMatches: 'old/.*\\.csv' } }, skip: true }]", 'regular expression'],
    ["rules: [{ when: { name: { endsWith: '.jpg, .png' } }, skip: true }]", 'one text, not several'],
    ['rules: [{ when: { name: .csv }, skip: true }]', 'write "\\*.csv"'],
    ["rules: [{ when: { name: '[[:number:]]' }, skip: true }]", 'cannot be read'],
    ["expect: [{ name: e, by: '0 9 * * *', file: 'PAY_%Y%m%d.csv' }]", 'not filled in'],
  ])('%s', (line, message) => {
    expect(problemsOf(SENDS + line)).toEqual([expect.stringMatching(new RegExp(`^dropgate.yaml:4:.*${message}`))]);
  });

  it('a list in one text among the ignored names', () => {
    const yaml = "state: state\nwatch: [{ path: in, ignore: '*.tmp, *.bak' }]\ndefault: { send: out/ }";
    expect(problemsOf(yaml)).toEqual([expect.stringMatching('one pattern, not several')]);
  });

  it('how a file was read that is not Unicode', () => {
    const latin = (text) => Buffer.from(text, 'latin1');
    const files = {
      'rules/a.yaml': latin('- name: é\n  process: p.cdp'),
      'rules/p.cdp': latin('p process\n/* ü */ exit'),
    };
    expect(problemsOf(latin(`${WATCH}rules: rules # ß`), files).sort()).toEqual([
      expect.stringMatching(/^dropgate.yaml:3:16 {2}warning: .*Windows-1252, which makes this letter "ß"/),
      expect.stringMatching(/^rules\/a.yaml:1:9 .*"é"/),
      expect.stringMatching(/^rules\/p.cdp:2:4 .*"ü"/),
    ]);
    expect([`${SENDS}# ß`, utf16(`${SENDS}# ß`)].flatMap((yaml) => problemsOf(yaml))).toEqual([]);
  });

  it('a file that is too wide to parse', () => {
    expect(problemsOf(`rules: [${'a,'.repeat(400_000)}]`)).toEqual([expect.stringMatching('more than 600,000 words')]);
  });
});

it('reads an optional key with no value as if it were left out', async () => {
  const yaml =
    'state: state\nnode:\nwatch:\n  - path: in\n    description:\n    settle:\nrules:\n  - name:\n    send: out/\n    ifExists:\n';
  const { settings, decide, warnings } = await load(yaml);
  expect([settings.watch[0].settleMs, decide('a').rule, warnings]).toEqual([2000, 'rule 1', []]);
  expect(problemsOf('watch:\n  - path:\n')).toEqual([expect.stringMatching('"path" has no value')]);
});

it('takes and bars names by extended globs', async () => {
  const rules =
    "rules:\n- { name: some, when: { name: ['*.@(csv|txt)', '!(test*)'] }, skip: true }\n- { name: rest, when: { name: '!(*.tmp)' }, skip: true }";
  const { decide, warnings } = await load(WATCH + rules);
  expect(['a.csv', 'test.csv', 'a.xml', 'a.tmp'].map((name) => decide(name).rule)).toEqual([
    'some',
    'rest',
    'rest',
    undefined,
  ]);
  expect(warnings).toEqual([]);
});

it('puts a variable in lower or upper case', async () => {
  const rule = "{ when: { name: { regex: '^(?<who>[a-z]+)' } }, send: 'out/%{who:upper}/%FA_NOT_PATH:lower.' }";
  const { decide, folder } = await load(`${WATCH}rules: [${rule}]`);
  expect(decide('Acme_É.CSV').action.work.targets).toEqual([{ path: join(folder, 'out/ACME/acme_é.csv') }]);
  expect(problemsOf(`${WATCH}default: { send: 'out/%FA_NOT_PATH:small.' }`)).toEqual([expect.stringMatching(':lower')]);
});

it("leaves alone what Windows and Synology put in the starter's inbox, and all that the default does", async () => {
  const [starter] = (await loadConfig('config/dropgate.yaml')).settings.watch;
  expect(starter.ignore).toEqual(expect.arrayContaining((await load(WATCH)).settings.watch[0].ignore));
  const names = ['Thumbs.db', 'Desktop.ini', '@eaDir', 'thumbs.csv'];
  expect(names.filter((name) => !compileIgnore(starter.ignore)(name, name))).toEqual(['thumbs.csv']);
});

it('gives a draft the warnings that check gives once it is saved', async () => {
  const file = join(scratch({ 'in/': '', 'dropgate.yaml': SENDS }), 'dropgate.yaml');
  const editing = createEditing(file, async () => []);
  const draft = { ...(await editing.draft()), default: { send: 'out/%Y/%FA_DATE.' } };
  const { problems } = await editing.review(draft);
  await editing.save(draft);
  expect(problems, readFileSync(file, 'utf8')).toHaveLength(2);
  expect(problems).toEqual(checkConfig(file).problems);
});

it('tells of targets and Processes that cannot work at their partner', () => {
  const yaml = `${WATCH}partners: { web: { url: 'http://127.0.0.1:81' } }\ndefault: { send: 'web:/in/', ifExists: append }`;
  const files = {
    'a.cdp': 'a process snode=far exit',
    'b.cdp': 'b process snode=127.0.0.1;81 run task snode sysopts="x"',
  };
  expect(problemsOf(yaml, files)).toEqual([
    expect.stringMatching('HTTP cannot append'),
    expect.stringMatching(/^a.cdp.*no partner "far"/),
    expect.stringMatching(/^b.cdp.*"web" is reached by http/),
  ]);
});
