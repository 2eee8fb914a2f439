import { linkSync, mkdirSync, readFileSync, renameSync, symlinkSync, writeFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { deliver, fetchBytes } from '../../transfers.ts';
import { refusal, startDepot } from './nodes.ts';

const VERSION = { size: 1, mtime: '1', ctime: '1', identity: '1' };
const own = refusal('dropgate itself');
const uses = [
  (endpoint, path) => fetchBytes(endpoint, path),
  (endpoint, path) => endpoint.stat(path),
  (endpoint, path) => deliver(endpoint, path, 'x'),
  (endpoint, path) => deliver(endpoint, path, 'x', { ifExists: 'append' }),
  (endpoint, path) => endpoint.remove(path),
  (endpoint, path) => endpoint.move(path, 'taken'),
  (endpoint, path) => endpoint.move('data.csv', path),
  (endpoint, path) => endpoint.retire({ path, version: VERSION, token: 't' }),
];

async function expectOwn(endpoint, path) {
  for (const use of uses) await expect(use(endpoint, path), path).rejects.toMatchObject(own);
}

const settings = {
  rules: 'rules',
  custody: { path: 'kept/custody' },
  notify: { hook: { url: 'http://127.0.0.1:1/', secret: `\${file:secrets/hook}` } },
  partners: { bank: { url: 'sftp://me@127.0.0.1:1', key: 'keys/bank', knownHosts: 'keys/hosts' } },
};
const tree = {
  'rules/10.yaml': `- { name: r, when: { name: '*' }, process: ../jobs/load.cdp }`,
  'jobs/load.cdp': 'p process\ns run task sysopts="sh scripts/load.sh"\nt submit file=jobs/next.cdp\npend\n',
  'secrets/hook': 'hush-hush',
  'keys/bank': 'key',
  'data.csv': 'data',
};
const start = (entry, more) => startDepot({ root: '.', ...entry }, settings, { ...tree, ...more });

describe("a sender whose root holds dropgate's own files", () => {
  it('reaches none of them by any operation, and everything else as usual', async () => {
    const { endpoint, path } = await start();
    for (const name of [
      ...['dropgate.yaml', 'DropGate.YAML', 'rules/10.yaml', 'rules/00.yml', 'new.cdp', 'library/new.cdp'],
      ...['jobs/load.cdp', 'jobs/next.cdp', 'scripts/load.sh', 'secrets/hook', 'keys/bank', 'keys/hosts'],
      ...['state/dropgate.db', 'state/new/file', 'kept/custody', 'kept/custody/1'],
    ]) {
      await expectOwn(endpoint, name);
    }
    await expect(endpoint.list('state')).rejects.toMatchObject(own);
    for (const name of ['statement.csv', 'kept/other', 'keys/other', 'jobs/other.cdp', 'other.yaml']) {
      await deliver(endpoint, name, 'x');
    }
    expect((await endpoint.list('keys')).map(({ name }) => name)).toEqual(['other']);
    expect(readFileSync(path('secrets/hook'), 'utf8')).toBe('hush-hush');
  });

  it.each(['state', 'state/inner', 'kept/custody'])('is refused everything with the root %s', async (root) => {
    await expect(deliver((await start({ root })).endpoint, 'file', 'x')).rejects.toMatchObject(own);
  });

  it('does not reach them by a hard link, or through a root that is a link', async () => {
    const depot = await start({ root: 'root' });
    linkSync(depot.path('rules/10.yaml'), depot.path('root/rule'));
    linkSync(depot.path('state/identity.pem'), depot.path('root/key'));
    linkSync(depot.path('data.csv'), depot.path('root/data.csv'));
    symlinkSync(depot.path('secrets'), depot.path('alias'));
    for (const name of ['rule', 'key']) {
      await expect(fetchBytes(depot.endpoint, name)).rejects.toMatchObject(own);
      await expect(deliver(depot.endpoint, name, 'x', { ifExists: 'append' })).rejects.toMatchObject(own);
    }
    await deliver(depot.endpoint, 'rule', 'x');
    expect(readFileSync(depot.path('rules/10.yaml'), 'utf8')).toBe(tree['rules/10.yaml']);
    expect(String(await fetchBytes(depot.endpoint, 'data.csv'))).toBe('data');
    await depot.configure({ root: 'alias' });
    await expect(fetchBytes(depot.endpoint, 'hook')).rejects.toMatchObject(own);
  });

  it('can change neither a link that leads to one, nor what such a link leads to', async () => {
    const depot = await start({ root: 'root' }, { 'root/data.csv': 'data' });
    mkdirSync(depot.path('vault'));
    renameSync(depot.path('secrets/hook'), depot.path('vault/hook'));
    symlinkSync('../vault/hook', depot.path('root/hop'));
    symlinkSync('../root/hop', depot.path('secrets/hook'));
    writeFileSync(depot.path('root/real.txt'), 'p process\npend\n');
    symlinkSync('../root/real.txt', depot.path('library/linked.cdp'));
    await depot.configure({ root: 'root' });
    for (const name of ['hop', 'real.txt']) await expectOwn(depot.endpoint, name);
  });

  it('cannot lead a copy of a submitted Process to one', async () => {
    const process = 'p process\ns copy from (file=keys/&NAME) to (file=root/)\npend\n';
    const { endpoint } = await start({ allow: ['submit'] }, { 'library/get.cdp': process });
    const submit = (value) => endpoint.commands.submit('get.cdp', { NAME: [{ kind: 'text', value }] }, {}, value, 1);
    await expect(submit('bank')).rejects.toMatchObject(own);
    expect(await submit('other')).toBe(1);
  });
});
