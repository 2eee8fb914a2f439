import { readdirSync, readFileSync, rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it, vi } from 'vitest';
import { problemsOf } from '../config/load-files.ts';
import { dropgate, site } from '../support/program.ts';
import { scratch, writeTree } from '../support/scratch.ts';

const blocksOf = (page, kind) =>
  [...readFileSync(`docs/${page}.md`, 'utf8').matchAll(/^```(\w*)\n(.*?)^```/gms)]
    .filter((block) => block[1] === kind)
    .map((block) => block[2]);

describe('init', () => {
  it('never overwrites, and brings back no rule that was deleted', async () => {
    const cwd = scratch();
    expect((await dropgate(['init'], { cwd })).stdout).toContain('drop a file into data/inbox');
    const edited = `${readFileSync(join(cwd, 'config/dropgate.yaml'))}# mine\n`;
    writeTree(cwd, { 'config/dropgate.yaml': edited });
    for (const name of ['data', 'rules/10-invoices.yaml']) rmSync(join(cwd, name), { recursive: true });
    expect(await dropgate(['init', '--quiet'], { cwd })).toMatchObject({ code: 0, stdout: '', stderr: '' });
    expect(readFileSync(join(cwd, 'config/dropgate.yaml'), 'utf8')).toBe(edited);
    expect(readdirSync(join(cwd, 'data'))).toEqual(['inbox', 'outbox']);
    expect((await dropgate(['check'], { cwd })).stdout).toBe('config/dropgate.yaml is valid: 1 watch, 0 rules.\n');
  });

  it('makes nothing outside the folder of another configuration, and no watched folder but its own', async () => {
    const cwd = scratch({ 'config/dropgate.yaml': 'watch: [{ path: ../mount }]' });
    await dropgate(['init'], { cwd });
    await dropgate(['init', '-c', 'site/a.yaml'], { cwd });
    expect(readdirSync(cwd)).toEqual(['config', 'site']);
    expect(await dropgate(['check', '-c', 'site/a.yaml'], { cwd })).toMatchObject({ code: 0, stderr: '' });
  });
});

describe('check', () => {
  it('lists every error and exits with 2, as run does before it touches anything', async () => {
    const bad = await site({ rules: [{ when: { sise: 1 }, send: 'out/' }, { process: 'none.cdp' }] }, { 'in/a': 'a' });
    for (const args of [['check'], ['run', '--once']]) {
      const { code, stderr } = await bad.run(args);
      expect(code).toBe(2);
      expect(stderr).toMatch(/dropgate.yaml:\d+:\d+ {2}"sise".*dropgate.yaml:\d+:\d+ {2}There is no Process file/s);
      expect(stderr).not.toMatch(/\n\s+at /);
    }
    expect(await bad.json(['check'])).toMatchObject({
      ok: false,
      problems: [{ severity: 'error' }, { severity: 'error' }],
    });
    expect([bad.list('out'), bad.has('state')]).toEqual([[], false]);
  });

  it('checks Process files with no configuration, and lists their symbols', async () => {
    const cwd = scratch({
      'a.cdp': 'a process &TO=out/\ns copy from (file=&F) to (file=&TO)\npend',
      'b.cdp': 'b process\ns copy from (file=a\npend',
    });
    const good = await dropgate(['check', 'a.cdp'], { cwd });
    expect(good).toMatchObject({ code: 0, stdout: expect.stringMatching(/&TO +default: out\/\n +&F +needed/) });
    const bad = await dropgate(['check', 'a.cdp', 'b.cdp', 'c.cdp'], { cwd });
    expect(bad).toMatchObject({ code: 2, stderr: expect.stringMatching(/^b.cdp:\d:\d+ .*\^.*c.cdp.*does not exist/s) });
  });
});

describe('explain', () => {
  it('gives each rule its verdict, fills in the Process, hides its password and changes nothing', async () => {
    const rules = [
      { name: 'off', enabled: false, skip: true },
      { name: 'large', when: { size: '> 1kB' }, send: 'out/' },
      { name: 'csv', when: { name: '*.csv' }, process: 'p.cdp', args: '&F=%FA_FILE_FOUND. &PW=hunter22' },
      { name: 'trace', when: { title: '*Exception' }, skip: true },
    ];
    const files = { 'in/a b.csv': 'small', 'p.cdp': 'p process\ns run task sysopts="load &F &PW"\npend' };
    const home = await site({ rules }, files);
    const { stdout } = await home.run(['explain', home.path('in/a b.csv')]);
    expect(stdout).toMatch(
      /off +disabled\n.*large +not matched +size 5 B is not > 1kB\n.*csv +matched.*\n.*not reached/,
    );
    expect(stdout).toContain(`load '${home.path('in/a b.csv')}' ***`);
    expect((await home.json(['explain', 'b.csv', '--size', '2kB'])).winner).toBe('large');
    expect((await home.json(['explain', '--event', 'IOException'])).winner).toBe('trace');
    expect((await home.json(['explain', 'a.tmp'])).outcome[0]).toMatch('it matches "*.tmp" under "ignore"');
    expect((await home.run(['explain', '/elsewhere/a'])).code).toBe(2);
    expect([home.list('out'), home.has('state')]).toEqual([[], false]);
  });
});

describe('a target, an archive and the state folder inside a watch', () => {
  it('make no loop, also through a link', async () => {
    const home = await site(
      {
        state: 'in/state',
        watch: [{ name: 'inbox', path: 'in', recursive: true, settle: '0s' }],
        default: { send: 'link/', onSuccess: { move: 'in/sent/' } },
      },
      { 'in/a.txt': 'a', 'in/out/': '' },
    );
    symlinkSync('in/out', home.path('link'));
    // The second run would find whatever the first had written.
    for (const _pass of [1, 2]) expect(await home.run(['run', '--once'])).toMatchObject({ code: 0 });
    expect([home.list('in/out'), home.list('in/sent')]).toEqual([['a.txt'], ['a.txt']]);
    expect(await home.json(['history'])).toMatchObject([{ path: 'a.txt', state: 'succeeded' }]);
    expect((await home.json(['check'])).leftOut).toHaveLength(3);
  });
});

describe('the manual', () => {
  it('has configurations that load', () => {
    vi.stubEnv('BANK_PASSWORD', 'secret');
    const files = { 'inbox/': '', 'count.cdp': blocksOf('rules', 'cdp')[0] };
    const examples = ['configuration', 'rules'].flatMap((page) => blocksOf(page, 'yaml'));
    expect(examples.map((yaml) => problemsOf(yaml, files))).toEqual([[], [], [], []]);
  });

  it('has an import that runs as written', async () => {
    const [json, cdp, script] = ['json', 'cdp', 'sh'].map((kind) => blocksOf('file-agent', kind)[0]);
    const cwd = scratch({ 'fileagent.json': json, 'payroll.cdp': cdp });
    let output = '';
    for (const line of script.trim().split('\n')) output += (await dropgate(line.split(' ').slice(1), { cwd })).stdout;
    expect(output).toMatch(/Imported 1 watch and 1 rule.*The rule "payroll" takes it.*file=\/srv\/out\/PAY_march.txt/s);
  });
});
