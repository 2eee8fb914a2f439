import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { createVetting } from '../../../src/server/agents/vetting.ts';
import { scratch } from '../../support/scratch.ts';

const library = {
  'copy.cdp': 'p process\ns copy from (file=&F) to (file="archive/&N" disp=rpl)\npend\n',
  'anywhere.cdp': 'p process\ns copy from (file=&F) to (file=&TO disp=rpl)\npend\n',
  'command.cdp': 'p process\ns run task sysopts="cat &F &N"\npend\n',
  'chain.cdp': 'p process\ns submit file=&NEXT\npend\n',
};

function setUp(role = 'agent') {
  const folder = scratch({ 'in/a.csv': 'a', 'in-other/a.csv': 'b', 'out/': '', 'private/key': 'k', ...library });
  const path = (name) => join(folder, name);
  symlinkSync(path('private'), path('in/link'));
  const caller = { actor: 'token:branch', role, folders: [path('in'), path('out'), 'bank:/in'] };
  const vetting = createVetting(caller, { folder, node: 'hub', processes: [folder] });
  const submit = (action, changes) =>
    vetting.submission({
      watch: 'inbox',
      path: 'a.csv',
      version: { size: 1, mtime: '1', ctime: '1', identity: '1' },
      source: { path: path('in/a.csv') },
      decision: { kind: 'act', rule: 'r', action },
      ...changes,
    });
  const send = (...targets) => ({ work: { kind: 'send', targets, ifExists: 'replace' } });
  const run = (file, values, text) => {
    const symbols = Object.entries(values).map(([name, value]) => [name, [{ kind: 'text', value }]]);
    return { work: { kind: 'process', file, text, symbols: Object.fromEntries(symbols) } };
  };
  return { path, vetting, submit, send, run };
}

const outside = /outside the token's folders/;

describe("an agent's token", () => {
  it('sends to its own folders, here and on a partner, also to ones that do not exist yet', async () => {
    const { path, submit, send } = setUp();
    const action = send({ path: path('out/new/a.csv') }, { partner: 'bank', path: '/in/a.csv' });
    expect((await submit(action)).decision.action).toEqual(action);
  });

  it.each(['private/a.csv', 'in-other/a.csv', 'in/link/a.csv'])(
    'neither reads, writes nor moves to %s',
    async (name) => {
      const { path, submit, send } = setUp();
      const fine = send({ path: path('out/a.csv') });
      await expect(submit(fine, { source: { path: path(name) } })).rejects.toThrow(outside);
      await expect(submit(fine, { marker: path(name) })).rejects.toThrow(outside);
      await expect(submit(send({ path: path(name) }))).rejects.toThrow(outside);
      for (const key of ['onSuccess', 'onFailure']) {
        await expect(submit({ ...fine, [key]: { kind: 'move', to: path(name) } })).rejects.toThrow(outside);
      }
    },
  );

  it('refuses "..", relative paths, other partners and other folders of a partner', async () => {
    const { path, submit, send } = setUp();
    const targets = [
      { path: `${path('out')}/../private/a.csv` },
      { path: 'out/a.csv' },
      { path: 'bank:/in/a.csv' },
      { path: 's3://bucket/a.csv' },
      { partner: 'bank', path: '/inbound/a.csv' },
      { partner: 'bank', path: '/in/../a.csv' },
      { partner: 'depot', path: '/in/a.csv' },
    ];
    for (const target of targets) await expect(submit(send(target)), target.path).rejects.toThrow(outside);
  });

  it("runs the library's text, whatever text it sends, with its values as data", async () => {
    const { path, submit, run } = setUp();
    const { decision } = await submit(run('copy.cdp', { F: path('in/a.csv'), N: '&F *' }, 'other process\npend'));
    expect(decision.action.work.text).toBe(library['copy.cdp']);
    expect(decision.action.work.symbols).toEqual({
      F: [{ kind: 'path', value: path('in/a.csv') }],
      N: [{ kind: 'data', value: '&F *' }],
    });
  });

  it.each(['missing.cdp', '../copy.cdp', 'in/copy.cdp'])('cannot run %s, which is not in the library', async (file) => {
    const { submit, run } = setUp();
    await expect(submit(run(file, {}, library['copy.cdp']))).rejects.toThrow(/The library has no Process/);
  });

  it('cannot lead a Process of the library to other files', async () => {
    const { path, submit, run } = setUp();
    const F = path('in/a.csv');
    await expect(submit(run('copy.cdp', { F: path('private/key'), N: 'n' }))).rejects.toThrow(outside);
    await expect(submit(run('copy.cdp', { F: 'copy.cdp', N: 'n' }))).rejects.toThrow(outside);
    await expect(submit(run('copy.cdp', { F, N: '../n' }))).rejects.toThrow(/climbs out/);
    await expect(submit(run('anywhere.cdp', { F, TO: 'dropgate.yaml' }))).rejects.toThrow(outside);
    await expect(submit(run('command.cdp', { F, N: 'private/key' }))).rejects.toThrow(outside);
    await expect(submit(run('chain.cdp', { NEXT: F }))).rejects.toThrow(/chooses a Process/);
    await expect(submit(run('anywhere.cdp', { F, TO: path('out/b') }))).resolves.toBeDefined();
    await expect(submit(run('command.cdp', { F, N: 'a.csv' }))).resolves.toBeDefined();
  });

  it("cannot hand the core's event rules a file outside its folders", async () => {
    const { path, vetting } = setUp();
    const fieldsFor = async (file) => (await vetting.event({ fields: { file, n: 1 } })).fields;
    expect(await fieldsFor(path('in/a.csv'))).toEqual({ file: path('in/a.csv'), n: 1 });
    expect(await fieldsFor(path('private/key'))).toEqual({ agentFile: path('private/key'), n: 1 });
    expect(await fieldsFor('private/key')).toEqual({ agentFile: 'private/key', n: 1 });
  });
});

it("does not confine an operator's token", async () => {
  const { path, submit, send } = setUp('operator');
  const action = send({ path: path('private/a.csv') });
  expect((await submit(action)).decision.action).toEqual(action);
});
