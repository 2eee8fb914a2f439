import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { dropgate, launch } from '../support/program.ts';
import { scratch, writeTree } from '../support/scratch.ts';
import { until } from '../support/wait.ts';
import { ruleSite } from './steps-site.ts';

describe('watch', () => {
  function place(files) {
    const cwd = scratch({ 'in/': '', 'in2/': '', ...files });
    const options = { cwd, env: { XDG_STATE_HOME: join(cwd, 'home') } };
    const words = (args) => ['watch', '--settle', '0s', ...args];
    return {
      cwd,
      list: (folder) => readdirSync(join(cwd, folder)).sort(),
      run: (...args) => dropgate(words(args), options),
      start: (...args) => launch(words(args), options),
    };
  }

  it('needs no configuration, and handles each file once across runs', async () => {
    const { cwd, run, list } = place({ 'in/a.csv': '1', 'in/b.txt': '2' });
    const args = ['in', '--name', '*.csv', '--run', 'echo %FA_NOT_PATH. >> log', '--send', 'out', '--once'];
    expect((await run(...args, '--dry-run')).stdout).toContain(`Send it to ${cwd}/out/a.csv`);
    expect(list('.')).toEqual(['in', 'in2']);
    expect([(await run(...args)).code, (await run(...args)).code]).toEqual([0, 0]);
    expect([list('out'), readFileSync(join(cwd, 'log'), 'utf8')]).toEqual([['a.csv'], 'a.csv\n']);
    expect((await run('in', '--run', 'exit 3', '--once')).code).toBe(1);
  });

  it('runs beside another, but not on the same folder with other options', async () => {
    const { cwd, run, start, list } = place();
    await Promise.all(['in', 'in2'].map((folder) => start(folder, '--move', 'out').logged('dropgate is ready')));
    writeTree(cwd, { 'in/a': '1', 'in2/a': '2' });
    await until(() => list('in').length + list('in2').length === 0);
    expect([list('out'), list('home/dropgate').length]).toEqual([['a', 'a (1)'], 2]);
    expect(await run('in', '--move', 'other')).toMatchObject({
      code: 2,
      stderr: expect.stringContaining('Another dropgate'),
    });
  });

  it.each([
    [['nowhere', '--send', 'out'], 'There is no folder nowhere'],
    [['in'], 'Say what to do with each file'],
    [['in', '--run', 'cat %FA_FILE.'], '"%FA_FILE." is not a variable'],
    [['in', '--send', 'in'], 'watch'],
  ])('refuses %j', async (args, cause) => {
    expect(await place().run(...args, '--once')).toMatchObject({ code: 2, stderr: expect.stringContaining(cause) });
  });
});

describe('run --once', () => {
  it('with --dry-run tells what would go where, and changes nothing', async () => {
    const rule = { with: '{stem}.xml', run: 'touch ran', transform: 'gzip', send: 'out/', trigger: '{name}.ok' };
    const s = await ruleSite(rule, { 'in/a.csv': '1', 'in/a.xml': '2', 'in/b.csv': '3' });
    const before = s.tree('.');
    const { code, stdout } = await s.run(['run', '--once', '--dry-run']);
    expect([code, stdout.replaceAll(`${s.folder}/`, '').split('\n')]).toEqual([
      0,
      [
        'a.csv in the watch "inbox", by the rule "r":',
        '  Wait for a.xml.',
        '  Run: touch ran',
        '  Transform it: gzip.',
        '  Send a.xml to out/a.xml.gz.',
        '  Send it to out/a.csv.gz, replacing a file of that name.',
        '  Then write out/a.csv.gz.ok.',
        '  On success: keep the file.',
        '  On failure: keep the file.',
        'b.csv in the watch inbox still waits for: the rest of its set, b.xml.',
        'A dry run: 1 new file, and nothing was changed.',
        '',
      ],
    ]);
    expect([s.tree('.'), s.has('state')]).toEqual([before, false]);
    await s.once();
    expect((await s.json(['run', '--dry-run'])).files).toEqual([]);
  });

  it('follows a file through a chain of watches', async () => {
    const watch = ['third', 'second', 'in'].map((name) => ({ name, path: name, settle: '100ms' }));
    const rules = [
      { when: { watch: 'in' }, transform: 'gzip', move: 'second/' },
      { when: { watch: 'second' }, run: 'mv %FA_FILE_FOUND. third/' },
      { when: { watch: 'third' }, transform: 'gunzip', move: 'out/' },
    ];
    const s = await ruleSite({}, { 'in/a': 'text', 'second/': '', 'third/': '' }, { watch, rules });
    expect([(await s.once()).code, s.tree('out')]).toEqual([0, { a: 'text' }]);
  });
});

it('check --replay names the files that would now meet another rule', async () => {
  const s = await ruleSite(
    { when: { name: '*.csv' }, send: 'out/' },
    { 'in/a.csv': '1', 'in/big.csv': '12345', 'in/c': '1' },
  );
  await s.once();
  expect((await s.run(['check', '--replay'])).stdout).toContain('Of 3 recent files, none would now meet another rule.');
  const rules = [
    { name: 'large', when: { size: '> 2' }, send: 'large/' },
    { name: 'r', send: 'out/' },
  ];
  s.configure({ rules });
  const { changed } = (await s.json(['check', '--replay'])).replay;
  expect(changed.map(({ path, was, now }) => [path, was, now]).sort()).toEqual([
    ['big.csv', 'r', 'large'],
    ['c', null, 'r'],
  ]);
});
