import { randomUUID } from 'node:crypto';
import { statSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished } from 'vitest';
import { nameFromBytes, TEMPORARY_PREFIX } from '../../src/base/names.ts';
import { faultConformance } from './conformance-faults.ts';
import { contentOf, deliver, fetchBytes, MiB, noise, sha256, signal, stage, stageRequest } from './transfers.ts';

export { endpointContext, onDisk, partnerSettings } from './transfers.ts';

const awkwardNames = [
  'two words.txt',
  ' space at both ends ',
  `it's "quoted".txt`,
  '$(id) `id` ; & |.txt',
  '*[a]?{b,c}.txt',
  '-rf',
  '100% a+b=c#d%20e.txt',
  'back\\slash.txt',
  'a -> b',
  'e\u0301te\u0301 日本 😀.txt',
  'line\nbreak.txt',
  nameFromBytes(Buffer.from('latin\xe9.txt', 'latin1')),
];

/**
 * The promises of `Endpoint`. `start` runs inside each test, on an empty place, and gives:
 * - `open(changes?)`: a new endpoint, with these changes to its partner's settings
 * - `root`: the place's path as the endpoint names it, with no slash at the end
 * - `files`: the server's own view of the place, such as `onDisk(folder)`
 * - `proxy`: the `startProxy` through which the endpoint connects, unless it `lacks` a 'network'
 *
 * `lacks` names what the protocol cannot do: 'network', 'staging', 'append', 'upload resume', 'listing', 'folders',
 * 'move', 'links', 'modes', 'change check'. `refuses` matches the names that it cannot carry, and `loses` those
 * that the server itself mishandles.
 */
export function conformance(name, start, { lacks = [], refuses = /$^/, loses = /$^/ } = {}) {
  const has = (...abilities) => (abilities.some((ability) => lacks.includes(ability)) ? () => {} : it);
  const without = (ability) => (lacks.includes(ability) ? it : () => {});

  async function begin(changes) {
    const place = await start();
    const open = async (more) => {
      const endpoint = await place.open(more);
      onTestFinished(() => endpoint.close());
      return endpoint;
    };
    const text = async (file) => (await place.files.get(file))?.toString();
    return { ...place, open, text, endpoint: await open(changes), at: (file) => `${place.root}/${file}` };
  }

  describe(`${name} as an endpoint`, () => {
    it.each([0, 1, 11 * MiB + 7])('carries a file of %i bytes there and back, creating folders', async (size) => {
      const { endpoint, at, files } = await begin();
      const data = noise(size);
      await deliver(endpoint, at('a/b/file'), data);
      expect(sha256(await files.get('a/b/file'))).toBe(sha256(data));
      expect(sha256(await fetchBytes(endpoint, at('a/b/file')))).toBe(sha256(data));
      expect(await files.all()).toEqual(['a/b/file']);
    });

    it('writes content whose size is not known beforehand', async () => {
      const { endpoint, at, files } = await begin();
      await deliver(endpoint, at('piped'), noise(MiB), { size: undefined });
      expect(sha256(await files.get('piped'))).toBe(sha256(noise(MiB)));
    });

    it('keeps the bytes of an awkward name, or refuses it clearly', async () => {
      const { endpoint, at, files, root } = await begin();
      const names = awkwardNames.filter((each) => !loses.test(each));
      const carried = names.filter((each) => !refuses.test(each)).sort();
      for (const each of names) {
        if (carried.includes(each)) {
          await deliver(endpoint, at(each), each);
          expect(String(await fetchBytes(endpoint, at(each)))).toBe(each);
        } else {
          const refusal = { kind: 'invalid', message: expect.stringContaining('name') };
          const token = randomUUID();
          await expect(deliver(endpoint, at(each), each, { token })).rejects.toMatchObject(refusal);
          await endpoint.discard(at(each), token);
        }
      }
      expect(await files.all()).toEqual(carried);
      if (lacks.includes('listing')) return;
      expect((await endpoint.list(root)).map((entry) => entry.name).sort()).toEqual(carried);
    });

    it('shows nothing under the final name while it writes', async () => {
      const { endpoint, at, files } = await begin();
      const seen = [];
      const content = contentOf(noise(MiB), async () => seen.push((await files.get('file'))?.length));
      await endpoint.stage(stageRequest(at('file'), { size: MiB }), content);
      expect(seen).toEqual([undefined, undefined, undefined, undefined]);
    });

    has('staging')('shows a staged file only when it is published', async () => {
      const { endpoint, at, files, text, root } = await begin();
      const staged = await stage(endpoint, at('file'), 'new');
      const names = lacks.includes('listing') ? await files.all() : (await endpoint.list(root)).map(({ name }) => name);
      expect(names.filter((name) => !name.startsWith(TEMPORARY_PREFIX))).toEqual([]);
      await endpoint.publish(staged, false);
      expect(await text('file')).toBe('new');
    });

    it('replaces a file', async () => {
      const { endpoint, at, files, text } = await begin();
      await files.put('file', 'old and longer');
      await deliver(endpoint, at('file'), 'new');
      expect([await text('file'), await files.all()]).toEqual(['new', ['file']]);
    });

    it('leaves a file alone under "fail"', async () => {
      const { endpoint, at, files, text } = await begin();
      await deliver(endpoint, at('file'), 'first', { ifExists: 'fail' });
      await expect(stage(endpoint, at('file'), 'next', { ifExists: 'fail' })).rejects.toMatchObject({ kind: 'exists' });
      expect([await text('file'), await files.all()]).toEqual(['first', ['file']]);
    });

    it('finds a free name with the same ending under "rename"', async () => {
      const { endpoint, at, root, text } = await begin();
      const paths = [];
      for (const data of 'abc') paths.push((await deliver(endpoint, at('f.csv'), data, { ifExists: 'rename' })).path);
      expect(paths[0]).toBe(at('f.csv'));
      expect(paths.filter((path) => path.endsWith('.csv'))).toHaveLength(3);
      expect(await Promise.all(paths.map((path) => text(path.slice(root.length + 1))))).toEqual(['a', 'b', 'c']);
    });

    for (const ifExists of ['fail', 'rename']) {
      has('staging')(`does not overwrite a file that came after staging under "${ifExists}"`, async () => {
        const { endpoint, at, files, text } = await begin();
        const staged = await stage(endpoint, at('file'), 'ours', { ifExists });
        await files.put('file', 'theirs');
        await expect(endpoint.publish(staged, false)).rejects.toMatchObject({ kind: 'exists' });
        await expect(endpoint.publish(staged, true)).rejects.toMatchObject({ kind: 'exists' });
        await endpoint.discard(staged.path, staged.token);
        expect([await text('file'), await files.all()]).toEqual(['theirs', ['file']]);
      });
    }

    has('append')('appends, and only when it publishes', async () => {
      const { endpoint, at, files, text } = await begin();
      await deliver(endpoint, at('log'), 'one ', { ifExists: 'append' });
      const staged = await stage(endpoint, at('log'), 'two', { ifExists: 'append' });
      expect(await text('log')).toBe('one ');
      await endpoint.publish(staged, false);
      expect([await text('log'), await files.all()]).toEqual(['one two', ['log']]);
    });

    without('append')('refuses to append', async () => {
      const { endpoint, at } = await begin();
      await expect(stage(endpoint, at('log'), 'x', { ifExists: 'append' })).rejects.toMatchObject({ kind: 'invalid' });
    });

    has('modes')('sets the permissions that are asked for', async () => {
      const { endpoint, at, files } = await begin();
      await deliver(endpoint, at('file'), 'x', { mode: 0o662 });
      expect(statSync(join(files.folder, 'file')).mode & 0o777).toBe(0o662);
    });

    it('gives one version of a file through stat, list and read', async () => {
      const { endpoint, at, files, root } = await begin();
      await files.put('file', 'hello');
      await files.put('sub/inner', 'x');
      const entry = await endpoint.stat(at('file'));
      expect(entry).toMatchObject({ name: 'file', type: 'file', version: { size: 5 } });
      expect(Math.abs(Number(entry.version.mtime) / 1e6 - Date.now())).toBeLessThan(600_000);
      const source = await endpoint.read(at('file'), { signal });
      await source.close();
      expect(source.version).toEqual(entry.version);
      if (lacks.includes('listing')) return;
      const listed = (await endpoint.list(root)).sort((a, b) => a.name.localeCompare(b.name));
      expect(listed).toEqual([entry, expect.objectContaining({ name: 'sub', type: 'folder' })]);
      expect(await endpoint.stat(at('sub'))).toMatchObject({ type: 'folder' });
    });

    it('tells that a file is missing', async () => {
      const { endpoint, at } = await begin();
      await endpoint.probe();
      expect(await endpoint.stat(at('no/file'))).toBeUndefined();
      await expect(fetchBytes(endpoint, at('no/file'))).rejects.toMatchObject({ kind: 'missing' });
    });

    has('folders')('tells a missing folder, and a folder where a file should be', async () => {
      const { endpoint, at, files } = await begin();
      await files.put('sub/inner', 'x');
      await expect(endpoint.list(at('none'))).rejects.toMatchObject({ kind: 'missing' });
      await expect(fetchBytes(endpoint, at('sub'))).rejects.toMatchObject({ kind: 'not-a-file' });
      await expect(deliver(endpoint, at('sub'), 'x')).rejects.toMatchObject({ kind: 'not-a-file' });
      expect(await files.all()).toContain('sub/inner');
    });

    has('links')('does not take a link for a file', async () => {
      const { endpoint, at, files } = await begin();
      await files.put('secret', 'x');
      await files.link('link', 'secret');
      expect(await endpoint.stat(at('link'))).toMatchObject({ type: 'other' });
      await expect(fetchBytes(endpoint, at('link'), { noFollow: true })).rejects.toMatchObject({ kind: 'not-a-file' });
    });

    it('reads from an offset, also from the very end', async () => {
      const { endpoint, at, files } = await begin();
      await files.put('file', '0123456789');
      expect(String(await fetchBytes(endpoint, at('file'), { offset: 7 }))).toBe('789');
      expect(String(await fetchBytes(endpoint, at('file'), { offset: 10 }))).toBe('');
    });

    it('removes a file, and takes one that is gone as removed', async () => {
      const { endpoint, at, files } = await begin();
      await files.put('file', 'x');
      await endpoint.remove(at('file'));
      await endpoint.remove(at('file'));
      expect(await files.all()).toEqual([]);
    });

    has('move')('moves a file into a new folder, and never over another', async () => {
      const { endpoint, at, files, text } = await begin();
      await files.put('a 1+%', 'first');
      await files.put('b', 'second');
      await endpoint.move(at('a 1+%'), at('done/a'));
      await expect(endpoint.move(at('b'), at('done/a'))).rejects.toMatchObject({ kind: 'exists' });
      await expect(endpoint.move(at('none'), at('done/c'))).rejects.toMatchObject({ kind: 'missing' });
      expect([await text('done/a'), await files.all()]).toEqual(['first', ['b', 'done/a']]);
    });

    it('takes many calls at once, within its limit of connections', async () => {
      const { endpoint, at, text, proxy } = await begin({ connections: 2 });
      const names = Array.from({ length: 24 }, (_, index) => `new/deep/${index}`);
      await Promise.all(names.map((each) => deliver(endpoint, at(each), each)));
      expect(await Promise.all(names.map(text))).toEqual(names);
      if (proxy) expect(proxy.mostOpen).toBeLessThanOrEqual(2);
    });

    it('copies from itself to itself on a single connection', async () => {
      const { endpoint, at, files } = await begin({ connections: 1 });
      const data = noise(12 * MiB);
      await files.put('source', data);
      const source = await endpoint.read(at('source'), { signal });
      const content = { from: () => source.chunks, digest: () => ({ sha256: sha256(data), size: data.length }) };
      const staged = await endpoint.stage(stageRequest(at('copy'), { size: data.length }), content);
      await source.close();
      await endpoint.publish(staged, false);
      expect(sha256(await files.get('copy'))).toBe(sha256(data));
    });

    faultConformance(begin, has);
  });
}
