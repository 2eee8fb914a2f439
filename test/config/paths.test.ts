import { join, resolve } from 'node:path';
import fc from 'fast-check';
import { afterEach, describe, expect, it, vi } from 'vitest';
import { windowsPaths } from '../../src/base/path-system.ts';
import { readPath } from '../../src/base/read-path.ts';
import { pathArgument } from '../../src/cli/path-argument.ts';
import { checkConfig } from '../../src/config/check.ts';
import { bindProcess } from '../../src/language/bind.ts';
import { treeOf } from '../language/read.ts';
import { scratch } from '../support/scratch.ts';
import { load, problemsOf, WATCH } from './load-files.ts';

afterEach(() => {
  vi.unstubAllEnvs();
  vi.restoreAllMocks();
});

/** One folder, written at each kind of place. Gives what each makes of it, and what `check` says there. */
async function everywhere(path) {
  const text = JSON.stringify(`${path}/`);
  const direct = `p process\ncopy from (file=&F) to (file="${path}/")`;
  const yaml = [
    'state: state',
    'watch: [{ name: inbox, path: in }]',
    `follow: [{ name: log, start: x, path: ${text} }]`,
    'rules:',
    `  - { when: { name: send }, send: ${text} }`,
    `  - { when: { name: move }, send: sent/, onSuccess: { move: ${text} } }`,
    `  - { when: { name: args }, process: args.cdp, args: { F: '%FA_FILE_FOUND.', TO: ${text} } }`,
    "  - { when: { name: direct }, process: direct.cdp, args: '&F=%FA_FILE_FOUND.' }",
  ].join('\n');
  const files = { 'args.cdp': 'p process\ncopy from (file=&F) to (file=&TO)', 'direct.cdp': direct };
  const { folder, settings, decide, warnings } = await load(yaml, files);
  const copied = (name) => {
    const { work } = decide(name).action;
    return bindProcess(treeOf(work.text), { ...work, submittedAt: 0, node: 'n', user: '', seed: 0 }, settings).steps[0]
      .to.path;
  };
  const told = vi
    .spyOn(console, 'error')
    .mockClear()
    .mockImplementation(() => {});
  const meanings = [
    settings.follow[0].path,
    join(decide('send').action.work.targets[0].path, '..'),
    join(decide('move').action.onSuccess.to, '..'),
    copied('args'),
    copied('direct'),
    pathArgument(`${path}/`),
  ].map((meant) => resolve(folder, meant));
  const places = new Set(warnings.map(({ file, line }) => `${file} ${line}`));
  return { folder, meanings, warned: places.size + Math.min(told.mock.calls.length, 1) };
}

describe('a path', () => {
  const names = fc.array(fc.constantFrom('out', 'a b', 'Счета', 'R+D', '50%', 'x~', '2026-01', '(old)', 'a.b'), {
    minLength: 1,
    maxLength: 3,
  });
  const starts = fc.constantFrom('', './', '/srv/', '~/');
  const slips = [
    '%Y-%m-%d',
    '{date}',
    '$(date +%F)',
    'a\\b',
    'a\u200bb',
    'yyyyMMdd',
    '<date>',
    '${DAY}',
    '%TEMP%',
    '{{ ds }}',
  ];

  it('means the same wherever it is written', async () => {
    vi.stubEnv('HOME', '/home/ops');
    const property = fc.asyncProperty(
      starts,
      names,
      fc.constantFrom('', '\u202a', '\ufeff'),
      async (start, parts, mark) => {
        const { folder, meanings, warned } = await everywhere(mark + start + parts.join('/'));
        expect(meanings).toEqual(Array(6).fill(resolve(folder, start.replace('~', '/home/ops'), ...parts)));
        expect(warned > 0).toBe(mark !== '');
      },
    );
    await fc.assert(property, { seed: 14, numRuns: 40 });
  });

  it('is pointed out wherever it is written, if a part of it is doubtful, and keeps its meaning', async () => {
    let round = 0;
    const property = fc.asyncProperty(names, fc.constantFrom(...slips), async (parts, slip) => {
      const path = [`n${round++}`, ...parts, slip].join('/');
      const { folder, meanings, warned } = await everywhere(path);
      expect([meanings, warned]).toEqual([Array(6).fill(join(folder, path)), 6]);
    });
    await fc.assert(property, { seed: 15, numRuns: 40 });
  });

  it('finds keys, rules and secrets below the home folder', async () => {
    const home = scratch({ id: 'key', pw: 'letmein', 'rules/a.yaml': '- send: out/' });
    vi.stubEnv('HOME', home);
    const partner = "{ url: 'sftp://me@127.0.0.1', key: ~/id, knownHosts: ~/known, password: '${file:~/pw}' }";
    const { settings, rules } = await load(`${WATCH}rules: ~/rules\npartners: { bank: ${partner} }`);
    expect(settings.partners.bank).toMatchObject({
      key: join(home, 'id'),
      knownHosts: join(home, 'known'),
      password: 'letmein',
    });
    expect(rules.rules).toHaveLength(1);
  });

  it('goes on using a state folder that is below a folder named "~"', async () => {
    const { settings, folder, warnings } = await load('state: ~/state', { '~/state/': '' });
    expect([settings.state, warnings[0].message]).toEqual([
      join(folder, '~/state'),
      expect.stringMatching('exists under'),
    ]);
  });

  it('is read by the rules of its system', () => {
    const use = { where: 'anywhere', system: { ...windowsPaths, home: () => 'C:\\Users\\ops' } };
    expect(readPath('~\\out\\', use)).toEqual({ path: 'C:\\Users\\ops\\out\\', doubts: [] });
    expect(readPath('bank:\\in', use).doubts).toHaveLength(1);
  });

  it.each([
    ['file=bank:/in/', /^p.cdp:2:\d+ {2}A Process does not name a partner in a path/],
    ['file=BANK:in/', /does not name a partner/],
    ['file=sftp://host/in/', /^p.cdp:2:\d+ {2}A Process takes no URL/],
    ['file=$HOME/out/', /^p.cdp:2:\d+ {2}A variable of the shell/],
    ['file=${env:OUT}/', /warning: \${env:OUT} is filled in only in the configuration/],
    ['file=bnak:/in/', /warning: This path is on this host/],
  ])('in a Process: %s', (target, message) => {
    const yaml = `${WATCH}partners: { bank: { url: 'http://127.0.0.1' } }\ndefault: { process: p.cdp, args: '&F=%FA_FILE_FOUND.' }`;
    expect(problemsOf(yaml, { 'p.cdp': `p process\ncopy from (file=&F) to (${target})` })).toEqual([
      expect.stringMatching(message),
    ]);
  });

  it('takes no "~" from the name of a file', async () => {
    const symbols = { N: [{ kind: 'data', value: '~' }] };
    const { steps } = bindProcess(treeOf('p process copy from (file=a) to (file=&N/b)'), { symbols, submittedAt: 0 });
    expect(steps[0].to.path).toBe('~/b');
  });
});

describe('a target that two files would share', () => {
  const said = (rule, process = '') =>
    problemsOf(`${WATCH}rules: [{ ${rule} }]`, process ? { 'p.cdp': `p process\n${process}` } : {});

  it.each([
    'out',
    'out/%FA_DATE.',
    'out/%FA_DATE..csv',
    'out/%FA_WATCH.%FA_EXT_FOUND.',
    'out/%FA_TIME.',
    'out/%FA_0.',
    'out/all.csv',
  ])('is pointed out: %s', (target) =>
    expect(said(`send: '${target}'`)).toEqual([expect.stringMatching('warning: Each file would replace')]),
  );

  it.each([
    "send: 'out/%FA_DATE./'",
    "send: 'out/%FA_NUM..csv'",
    "send: 'out/%FA_NAME_FOUND:lower..csv'",
    'send: out/all.csv, ifExists: append',
    'when: { name: rates.csv }, send: out/today.csv',
  ])('is not seen in %s', (rule) => expect(said(rule)).toEqual([]));

  it('is pointed out in a Process too', () => {
    const rule = "process: p.cdp, args: '&F=%FA_FILE_FOUND.', onSuccess: delete";
    expect(said(rule, 'copy from (file=&F) to (file=out/%SUBDATE1)')).toEqual([
      expect.stringMatching('its source is then deleted'),
    ]);
    expect(said(rule, 'copy from (file=&F) to (file=out/%SUBDATE1 disp=mod)')).toEqual([]);
  });
});

it('checks many watches and many rules that write into them', () => {
  const numbers = Array.from({ length: 300 }, (_, number) => number);
  const watch = numbers.map((number) => ({ name: `w${number}`, path: `in/${number}`, recursive: true }));
  const rules = numbers.map((number) => ({
    when: { name: `C${number}_*` },
    send: `out/%FA_WATCH./${number}/`,
    onFailure: { move: 'in/%FA_WATCH./failed/' },
  }));
  rules.push({ when: { name: 'loop' }, send: 'in/7/' });
  const folder = scratch({ 'dropgate.yaml': JSON.stringify({ state: 'state', watch, rules }) });
  const errors = checkConfig(join(folder, 'dropgate.yaml')).problems.filter(({ severity }) => severity === 'error');
  expect(errors.map(({ message }) => message)).toEqual([expect.stringMatching('writes into the watch "w7"')]);
});
