import { linkSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { loadSettings } from '../../../src/config/load.ts';
import { createVetting } from '../../../src/server/agents/vetting.ts';
import { scratch } from '../../support/scratch.ts';

async function setUp() {
  const folder = scratch({
    'dropgate.yaml': 'state: state\nrules: rules\nprocesses: .\n',
    'rules/': '',
    'state/token': 'token',
    'in/a.csv': 'a',
    'into.cdp': 'p process\ns copy from (file=&F) to (file=&TO/)\npend\n',
    'all.cdp': 'p process\ns copy from (file=&FROM/*) to (file=out/)\npend\n',
  });
  const path = (name) => join(folder, name);
  const caller = { actor: 'token:branch', role: 'agent', folders: [folder] };
  const settings = await loadSettings(path('dropgate.yaml'));
  const vetting = () => createVetting(caller, settings);
  const submit = (action, name = 'in/a.csv', more = {}) =>
    vetting().submission({
      watch: 'inbox',
      path: name.split('/').at(-1),
      version: { size: 1, mtime: '1', ctime: '1', identity: '1' },
      source: { path: path(name) },
      decision: { kind: 'act', rule: 'r', action },
      ...more,
    });
  const send = (name) => ({ work: { kind: 'send', targets: [{ path: path(name) }], ifExists: 'replace' } });
  const run = (file, values) => {
    const symbols = Object.entries(values).map(([name, value]) => [name, [{ kind: 'text', value: path(value) }]]);
    return { work: { kind: 'process', file, symbols: Object.fromEntries(symbols) } };
  };
  return { path, vetting, submit, send, run };
}

const own = /dropgate itself/;

describe("an agent whose folders hold the core's own files", () => {
  it.each(['dropgate.yaml', 'rules/00.yaml', 'into.cdp', 'new.cdp', 'state/token', 'in/soft', 'in/hard'])(
    'can neither read nor write %s',
    async (name) => {
      const { path, vetting, submit, send, run } = await setUp();
      symlinkSync(path('state/token'), path('in/soft'));
      linkSync(path('state/token'), path('in/hard'));
      await submit(send('out/a.csv'));
      await expect(submit(send('out/a.csv'), name)).rejects.toThrow(own);
      await expect(submit(send(name))).rejects.toThrow(own);
      await expect(submit({ onSuccess: { kind: 'move', to: path(name) } })).rejects.toThrow(own);
      await expect(submit(send('out/a.csv'), 'in/a.csv', { marker: path(name) })).rejects.toThrow(own);
      await expect(submit(run('into.cdp', { F: name, TO: 'out' }))).rejects.toThrow(own);
      expect((await vetting().event({ fields: { file: path(name) } })).fields).toEqual({ agentFile: path(name) });
    },
  );

  it('cannot reach one by choosing a folder and a name apart, or through a wildcard', async () => {
    const { submit, run } = await setUp();
    await submit(run('into.cdp', { F: 'in/a.csv', TO: '.' }));
    await expect(submit(run('into.cdp', { F: 'in/dropgate.yaml', TO: '.' }))).rejects.toThrow(own);
    await submit(run('all.cdp', { FROM: 'in' }));
    await expect(submit(run('all.cdp', { FROM: '.' }))).rejects.toThrow(own);
  });
});
