import { readdirSync, readFileSync, symlinkSync } from 'node:fs';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { isFault } from '../../../../src/base/fault.ts';
import { loadIdentity } from '../../../../src/endpoints/dropgate/identity.ts';
import { deliver, endpointContext, fetchBytes, MiB, noise, stage } from '../../transfers.ts';
import { refusal, startDepot } from './nodes.ts';

const ANY_VERSION = { size: 1, mtime: '1', ctime: '1', identity: '1' };
const uses = {
  write: (endpoint, path) => deliver(endpoint, path, 'new'),
  append: (endpoint, path) => deliver(endpoint, path, 'new', { ifExists: 'append' }),
  read: (endpoint, path) => fetchBytes(endpoint, path),
  stat: (endpoint, path) => endpoint.stat(path),
  list: (endpoint, path) => endpoint.list(path),
  remove: (endpoint, path) => endpoint.remove(path),
  moveFrom: (endpoint, path) => endpoint.move(path, 'taken'),
  moveTo: (endpoint, path) => endpoint.move('own', path),
  retireFrom: (endpoint, path) => endpoint.retire({ path, version: ANY_VERSION, token: 't' }),
  retireTo: (endpoint, to) => endpoint.retire({ path: 'own', version: ANY_VERSION, token: 't', to }),
};

async function besideASecret() {
  const depot = await startDepot({}, {}, { 'root/own': 'own', 'root/sub/': '', 'outside/secret': 'secret' });
  symlinkSync(depot.path('outside'), depot.path('root/sub/door'));
  symlinkSync(depot.path('outside/secret'), depot.path('root/link'));
  const expectIntact = () => {
    expect(readdirSync(depot.path('outside'))).toEqual(['secret']);
    expect(readFileSync(depot.path('outside/secret'), 'utf8')).toBe('secret');
  };
  return { ...depot, expectIntact };
}

describe("a sender's root", () => {
  it.each([
    ['../outside/secret', 'leads out'],
    ['/sub/../../outside/secret', 'leads out'],
    ['sub/door/secret', 'symbolic link'],
    ['sub/door/new/file', 'symbolic link'],
    ['.dropgate-x.tmp', 'unfinished files'],
    ['sub/.DropGate-x.tmp', 'unfinished files'],
  ])('keeps %s out of reach of every call, and records each refusal', async (path, cause) => {
    const depot = await besideASecret();
    for (const use of Object.values(uses))
      await expect(use(depot.endpoint, path)).rejects.toMatchObject(refusal(cause));
    depot.expectIntact();
    const recorded = { state: 'failed', partner: 'branch', error: expect.stringContaining(cause) };
    expect(await depot.history()).toMatchObject(Object.keys(uses).map(() => recorded));
  });

  it('is where an absolute path starts', async () => {
    const depot = await besideASecret();
    const absolute = depot.path('outside/secret');
    await expect(fetchBytes(depot.endpoint, absolute)).rejects.toMatchObject({ kind: 'missing' });
    await deliver(depot.endpoint, absolute, 'new');
    expect(String(depot.files.get(absolute.slice(1)))).toBe('new');
    depot.expectIntact();
  });

  it('never follows or moves a link in the last part', async () => {
    const { endpoint, files, expectIntact } = await besideASecret();
    await expect(uses.read(endpoint, 'link')).rejects.toMatchObject({ kind: 'not-a-file' });
    await expect(uses.append(endpoint, 'link')).rejects.toMatchObject({ kind: 'refused' });
    await expect(uses.list(endpoint, 'sub/door')).rejects.toMatchObject({ kind: 'refused' });
    for (const path of ['link', 'sub', '/']) {
      await expect(uses.moveFrom(endpoint, path)).rejects.toMatchObject({ kind: 'not-a-file' });
    }
    await uses.write(endpoint, 'link');
    expect(String(files.get('link'))).toBe('new');
    expectIntact();
  });

  it('holds for any mix of awkward parts', async () => {
    const { endpoint, expectIntact } = await besideASecret();
    const part = fc.constantFrom('..', '.', '', 'sub', 'door', 'link', 'outside', 'secret', 'root', '\0', '..\\');
    const path = fc.array(part, { minLength: 1, maxLength: 5 }).map((parts) => parts.join('/'));
    const holds = async (use, each) => {
      const result = await uses[use](endpoint, each).catch((error) => {
        expect(isFault(error) && error.kind !== 'unreachable' && !error.message.includes('see its log')).toBe(true);
      });
      if (use === 'read') expect(String(result)).not.toBe('secret');
      expectIntact();
    };
    await fc.assert(fc.asyncProperty(fc.constantFrom(...Object.keys(uses)), path, holds), { seed: 5, numRuns: 200 });
  });

  it('may itself be a link, and is created at the first file', async () => {
    const depot = await startDepot({ root: 'mount/branch' }, {}, { 'disk/': '' });
    symlinkSync(depot.path('disk'), depot.path('mount'));
    await deliver(depot.endpoint, 'file', 'x');
    expect(readdirSync(depot.path('disk/branch'))).toEqual(['file']);
  });

  it("does not open the node's own configuration, key and library, even where it holds them", async () => {
    const { endpoint } = await startDepot({ root: '.' });
    for (const path of ['dropgate.yaml', 'state/identity.pem', 'library/new.cdp']) {
      await expect(uses.write(endpoint, path)).rejects.toMatchObject(refusal('dropgate itself'));
      await expect(uses.read(endpoint, path)).rejects.toMatchObject(refusal('dropgate itself'));
    }
    await deliver(endpoint, 'statement.csv', 'x');
  });

  it('is not named in what the sender hears', async () => {
    const depot = await startDepot();
    for (const use of [uses.read, uses.list]) {
      expect((await use(depot.endpoint, 'no/file').catch((error) => error)).message).toMatch(/ \/no\/file/);
    }
    await depot.configure({ root: 'absent' });
    expect((await depot.endpoint.list('/').catch((error) => error)).message).toMatch(/list \/:/);
  });

  it("keeps two senders that share it from each other's unfinished files", async () => {
    const depot = await startDepot();
    const context = endpointContext();
    const { fingerprint } = await loadIdentity(context);
    await depot.configure({}, { shop: { fingerprint, root: 'root', allow: ['read', 'write'] } });
    const shop = await depot.open({}, context);
    const staged = await stage(depot.endpoint, 'file', 'branch');
    expect(await shop.list('/')).toEqual([]);
    await expect(shop.publish(staged, false)).rejects.toMatchObject(refusal('not staged here by this sender'));
    await shop.discard(staged.path, staged.token);
    await depot.endpoint.publish(staged, false);
    expect(String(depot.files.get('file'))).toBe('branch');
  });
});

describe('allow', () => {
  it.each([
    [undefined, []],
    [['read'], ['read', 'stat', 'list']],
    [['write'], ['write', 'append', 'stat', 'remove', 'moveFrom', 'moveTo']],
  ])('%j permits just %j', async (allow, expected) => {
    const { endpoint } = await startDepot({ allow }, {}, { 'root/own': 'own' });
    const permitted = [];
    for (const [name, use] of Object.entries(uses)) {
      const error = await use(endpoint, 'file').catch((thrown) => thrown);
      if (error?.kind === 'refused') expect(error.message).toContain('receive.from.branch.allow does not list');
      else permitted.push(name);
    }
    expect(permitted).toEqual(expected);
  });

  it("does not tell a file's size or time to a sender that may only write", async () => {
    const { endpoint } = await startDepot({ allow: ['write'] }, {}, { 'root/own': 'own' });
    expect(await endpoint.stat('own')).toMatchObject({ type: 'file', version: { size: 0, mtime: '' } });
  });

  it('is looked at again before a staged file is published', async () => {
    const depot = await startDepot();
    const staged = await stage(depot.endpoint, 'file', 'x');
    await depot.configure({ allow: ['read'] });
    await expect(depot.endpoint.publish(staged, false)).rejects.toMatchObject(refusal('does not list write'));
    await depot.endpoint.discard(staged.path, staged.token);
    expect(depot.files.all()).toEqual([]);
  });
});

describe('maxSize', () => {
  const tooLarge = refusal('receive.from.branch.maxSize');

  it('takes a file of just that size, and no byte more, whether the size is told or not', async () => {
    const depot = await startDepot({ maxSize: '1MiB' });
    await deliver(depot.endpoint, 'fits', noise(MiB));
    await expect(deliver(depot.endpoint, 'told', noise(MiB + 1))).rejects.toMatchObject(tooLarge);
    await expect(deliver(depot.endpoint, 'piped', noise(9 * MiB), { size: undefined })).rejects.toMatchObject(tooLarge);
    const untrue = deliver(depot.endpoint, 'grown', noise(MiB + 1), { size: 100_000 });
    await expect(untrue).rejects.toMatchObject(tooLarge);
    expect(depot.files.all().filter((name) => !name.startsWith('.'))).toEqual(['fits']);
    expect((await depot.events()).map(({ title }) => title)).toEqual(Array(3).fill('PartnerRefused'));
  });

  it('counts what an append adds to', async () => {
    const { endpoint, files } = await startDepot({ maxSize: 10 });
    const append = { ifExists: 'append' };
    const [first, second] = [
      await stage(endpoint, 'log', '123456', append),
      await stage(endpoint, 'log', '78901', append),
    ];
    await endpoint.publish(first, false);
    await expect(endpoint.publish(second, false)).rejects.toMatchObject(tooLarge);
    await expect(stage(endpoint, 'log', '78901', append)).rejects.toMatchObject(tooLarge);
    expect(String(files.get('log'))).toBe('123456');
  });
});
