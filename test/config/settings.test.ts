import { readFileSync } from 'node:fs';
import { hostname } from 'node:os';
import { join } from 'node:path';
import { describe, expect, it, vi } from 'vitest';
import { withKeyTables } from '../../scripts/key-tables.mjs';
import { readLibraryProcess } from '../../src/config/library.ts';
import { loadSettings } from '../../src/config/load.ts';
import { formSchemas, schemaFiles } from '../../src/config/schema/json-schema.ts';
import { scratch } from '../support/scratch.ts';
import { load, problemsOf, WATCH } from './load-files.ts';

describe('settings', () => {
  it('have their defaults, and paths that start at the configuration', async () => {
    const { settings, folder } = await load('watch: [{ path: in }]');
    expect(settings).toMatchObject({
      node: hostname(),
      state: join(folder, '../data/state'),
      listen: { host: '127.0.0.1', port: 7363 },
      retry: { short: { waitMs: 30_000, attempts: 6 }, long: { waitMs: 600_000, attempts: 6 } },
      queue: { parallel: 16, perTarget: 4, leaseMs: 4000, checkpoint: 2 ** 24 },
      history: { keepMs: 90 * 86_400_000 },
      processes: [folder],
    });
    expect(settings.watch).toEqual([
      {
        name: 'in',
        location: { path: join(folder, 'in') },
        recursive: false,
        settleMs: 2000,
        shareSettleMs: 40_000,
        scanIntervalMs: 60_000,
        stuckAfterMs: 3_600_000,
        existing: 'process',
        events: true,
        ignore: ['.*', '*.tmp', '*.part', '*.partial', '*.filepart', '*.crdownload', '~$*'],
        excluded: [],
      },
    ]);
  });

  it('fill in references, and know each secret', async () => {
    vi.stubEnv('BANK_PW', 'from "env" #1');
    const { settings, files, folder } = await load(
      `retry: { short: { wait: 1s } }
partners:
  bank: { url: 'sftp://me@h', password: '\${env:BANK_PW}', bandwidth: 2MB/s, retry: { short: { attempts: 2 } } }
notify:
  hook: { url: 'https://u:in%20url@h/x', secret: '\${file:key.txt}', headers: { Authorization: Bearer abcdef } }
default: { process: p.cdp, args: '&P=in-args' }
watch: [{ path: 'BANK:/out/', name: '$\${env:KEPT}' }]`,
      { 'key.txt': 'from file\r\n', 'p.cdp': 'p process snodeid=(me,&P)\ns run task sysopts="true"\npend' },
    );
    expect(settings.partners.bank).toMatchObject({ bandwidth: 2e6, retry: { short: { waitMs: 1000, attempts: 2 } } });
    expect(settings.watch[0]).toMatchObject({ name: '${env:KEPT}', location: { partner: 'bank', path: '/out/' } });
    expect(settings.secrets).toEqual(
      expect.arrayContaining(['from "env" #1', 'from file', 'in url', 'abcdef', 'in-args']),
    );
    expect(files).toEqual(expect.arrayContaining([join(folder, 'key.txt'), join(folder, 'p.cdp')]));
  });

  it('load while a rule is broken, so that status and history still work', async () => {
    const folder = scratch({ 'a.yaml': 'node: n\nrules: [{ sise: 1 }]\ndefault: { process: none.cdp }' });
    expect((await loadSettings(join(folder, 'a.yaml'))).node).toBe('n');
    await expect(loadSettings(join(folder, 'b.yaml'))).rejects.toThrow('Create one with "dropgate init"');
  });

  it('load without the logins of partners and channels, for commands that make no connection', async () => {
    const yaml = `partners: { bank: { url: 's3://b', accessKeyId: a, secretAccessKey: '\${env:DROPGATE_NOT_SET}' } }
notify: { ops: { url: '\${file:none}' } }
watch: [{ path: 'bank:/out/' }]`;
    const file = join(scratch({ 'a.yaml': yaml }), 'a.yaml');
    expect(await loadSettings(file, { logins: false })).toMatchObject({
      partners: { bank: { url: 's3://b' } },
      notify: { ops: {} },
    });
    await expect(loadSettings(file)).rejects.toThrow('DROPGATE_NOT_SET is not set');
  });

  it('take rule files in name order, and pass over what editors leave', async () => {
    const skip = (name) => `- { name: ${name}, when: { name: ${name} }, skip: true }`;
    const { rules } = await load(`${WATCH}rules: rules`, {
      'rules/b.yml': skip('b'),
      'rules/A.YAML': skip('a'),
      'rules/c.json': JSON.stringify([{ name: 'c', skip: true }]),
      'rules/d.yaml': '# nothing yet',
      'rules/.#A.YAML': 'lock',
      'rules/b.yml~': skip('old'),
      'rules/sub/e.yaml': skip('below'),
    });
    expect(rules.rules.map(({ name }) => name)).toEqual(['a', 'b', 'c']);
  });

  it('confine the library to the Process files in its folders', async () => {
    const files = { 'lib/a.cdp': 'a', 'lib/sub/b.cdp': 'b', 'lib/key.txt': 'k', 'c.cdp': 'c' };
    const { settings } = await load('processes: lib', files);
    expect(readLibraryProcess(settings, 'a.cdp')).toEqual({ file: 'a.cdp', text: 'a' });
    for (const file of ['sub/b.cdp', 'key.txt', '../c.cdp']) {
      expect(() => readLibraryProcess(settings, file)).toThrow('The library has no Process');
    }
  });
});

describe('check', () => {
  it.each([
    ["{ name: '*.csv', size: '> 1kB' }", "{ name: 'a*.csv', size: '> 1MB' }", /"second" can never match: "first"/],
    ['{ name: a }', '{ name: east/b }', /A name never holds a "\/"/],
    ['{ name: a }', '{ title: ProcesFailed }', /Did you mean "ProcessFailed"/],
    ['{ name: a }', '{ path: /srv/b }', /use "fullPath"/],
    ['{ name: a }', "{ name: { contains: '*.csv' } }", /takes "\*" literally/],
    ['{ name: a }', "{ size: ['> 2', '< 1'] }", /No file has such a size/],
  ])('warns of %s before %s', (first, second, warning) => {
    const rules = `rules:\n- { name: first, when: ${first}, skip: true }\n- { name: second, when: ${second}, skip: true }`;
    expect(problemsOf(WATCH + rules).join('\n')).toMatch(warning);
  });

  it('warns of a file of rules with nothing in it', () => {
    expect(problemsOf('rules: r', { 'r/a.yaml': '' })).toEqual([expect.stringMatching('warning: This file is empty')]);
  });

  it('warns of a symbol in a command that the rule gives no value', () => {
    const files = { 'p.cdp': 'p process\ns run task sysopts="cd &DIR"\npend' };
    expect(problemsOf('default: { process: p.cdp }', files)).toEqual([
      expect.stringMatching(/warning: .*p.cdp:2.*&DIR/),
    ]);
    expect(problemsOf("default: { process: p.cdp, args: '&DIR=a' }", files)).toEqual([]);
  });

  it('warns of a missing watch and of a broken Process that no rule uses', () => {
    expect(problemsOf('watch: [{ path: gone }]\ndefault: { send: out/ }', { 'spare.cdp': 'oops' })).toEqual([
      expect.stringMatching(/^dropgate.yaml:1:17 {2}warning: There is no folder gone/),
      expect.stringMatching(/^spare.cdp:1:1 {2}warning: A Process starts with/),
    ]);
  });
});

describe('the JSON Schemas', () => {
  const keysOf = (node) =>
    typeof node === 'object' && node
      ? [...Object.entries(node.properties ?? {}), ...Object.values(node).flatMap(keysOf)]
      : [];

  it.each(Object.entries(schemaFiles()))('in config/%s is current', (name, text) => {
    expect(readFileSync(join('config', name), 'utf8') === text, 'Run: node scripts/write-schemas.mjs').toBe(true);
  });

  it.each(['docs/configuration.md', 'docs/rules.md'])('are the source of the tables in %s', (name) => {
    const page = readFileSync(name, 'utf8');
    expect(withKeyTables(page, formSchemas().config), 'Run: node scripts/write-schemas.mjs').toBe(page);
  });

  it('give help for every key, and the manual names each', () => {
    const keys = keysOf(formSchemas().config);
    expect(keys.length).toBeGreaterThan(150);
    expect(keys.filter(([, field]) => !field.description).map(([key]) => key)).toEqual([]);
    const manual = ['configuration', 'rules', 'receipts'].map((page) => readFileSync(`docs/${page}.md`, 'utf8')).join();
    const isNamed = (key) => manual.includes(`\`${key}\``);
    expect([...new Set(keys.map(([key]) => key))].filter((key) => !isNamed(key))).toEqual([]);
  });
});
