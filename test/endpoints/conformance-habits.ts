import { utimesSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { diagnose } from '../../src/endpoints/diagnose.ts';
import { CUT } from '../support/model-servers/mailbox.ts';
import { until } from '../support/wait.ts';
import {
  asStored,
  brokenUpload,
  connectTo,
  contentOf,
  deliver,
  endpointContext,
  fetchBytes,
  interrupted,
  MiB,
  noise,
  partnerSettings,
  sha256,
  signal,
  stage,
  stageRequest,
} from './transfers.ts';

const saying = (words) => ({ name: 'Fault', message: expect.stringContaining(words) });
const WRITE_ONLY = ['stat', 'list', 'read', 'rename', 'remove'];
const direct = { upload: 'direct' };
const plainName = { temporaryName: '{name}.part' };
const large = noise(8 * MiB);

/** Cuts the connection the first time that the server comes to `verb`. */
function cutAt(verb) {
  let isDone = false;
  return (reached) => {
    if (reached !== verb || isDone) return;
    isDone = true;
    throw CUT;
  };
}

/** The habits of partners' servers that a protocol with files in folders must survive. `start` is a model server. */
export function habitConformance(name, start) {
  async function begin(habits, settings) {
    const server = await start(habits);
    const open = (more) => connectTo({ ...server.partner, ...settings, ...more });
    return { ...server, open, endpoint: await open(), text: (file) => server.files.get(file)?.toString() };
  }

  describe(`${name}: fetching`, () => {
    it.each([
      ['no size', () => undefined],
      ['a size of 0', () => 0],
      ['too small a size', (real) => real >> 1],
    ])('reads, sends and appends whole files where the server gives %s', async (what, size) => {
      const { endpoint, files, text } = await begin({ size });
      files.put('file', noise(MiB + 1));
      expect(sha256(await fetchBytes(endpoint, '/file'))).toBe(sha256(noise(MiB + 1)));
      if (what === 'too small a size')
        return expect(deliver(endpoint, '/log', 'one ')).rejects.toMatchObject(saying('2 of 4'));
      for (const part of ['one ', 'two']) await deliver(endpoint, '/log', part, { ifExists: 'append' });
      expect([text('log'), files.all()]).toEqual(['one two', ['file', 'log']]);
    });

    it('does not take less than was announced for the whole file', async () => {
      const { endpoint, files } = await begin({ size: (real) => real + 1 });
      files.put('file', 'short');
      await expect(fetchBytes(endpoint, '/file')).rejects.toMatchObject(saying('it sent 5 of 6 bytes'));
    });

    it('keeps the bytes of a file that is handed out once', async () => {
      const { endpoint, files } = await begin({ handsOutOnce: true });
      files.put('file', 'statement');
      expect(String(await fetchBytes(endpoint, '/file'))).toBe('statement');
    });

    it('keeps the bytes when the connection is cut just after them', async () => {
      const { endpoint, files, habits } = await begin({});
      files.put('file', 'statement');
      const source = await endpoint.read('/file', { signal });
      habits.before = cutAt('stat');
      const chunks = [];
      for await (const chunk of source.chunks) chunks.push(chunk);
      await source.close();
      expect(chunks.join('')).toBe('statement');
    });

    it.each([
      { listsMinutes: true },
      { denies: ['stat'] },
      { noTypeBits: true },
      { noTypeBits: true, noLongNames: true },
    ])('gives one version and type through list, stat and read with %o', async (habits) => {
      const { endpoint, files } = await begin(habits);
      for (const file of ['a', 'b', 'c', 'sub/inner']) files.put(file, 'text');
      for (const [file, seconds] of [
        ['a', 6000],
        ['b', 6017],
        ['c', 6060],
      ])
        utimesSync(join(files.folder, file), 1, seconds);
      const listed = await endpoint.list('/');
      expect(listed.map(({ type }) => type)).toEqual(['file', 'file', 'file', 'folder']);
      expect(await endpoint.stat('/b')).toEqual(listed[1]);
      expect(await endpoint.stat('/sub')).toMatchObject({ type: 'folder' });
      const source = await endpoint.read('/b', { signal });
      await source.close();
      expect(source.version).toEqual(listed[1].version);
      expect(String(await fetchBytes(endpoint, '/b'))).toBe('text');
    });
  });

  describe(`${name}: staged uploads`, () => {
    it('closes a file once, whatever its checkpoints, and an unfinished one never', async () => {
      const { endpoint, closed, files } = await begin({});
      const request = await brokenUpload(endpoint, '/file', large);
      const content = contentOf(large);
      await endpoint.publish(await endpoint.stage(request, content), false);
      expect([content.startedAt > 0, sha256(files.get('file'))]).toEqual([true, sha256(large)]);
      expect(closed.map(({ size }) => size)).toEqual([large.length]);
    });

    it.each([{ takesAtClose: true }, { takesAtClose: true, denies: WRITE_ONLY }, { takesAtClose: 'leaving the name' }])(
      'does not ask to send again what the server took at its close (%j)',
      async (habits) => {
        const { endpoint, closed } = await begin(habits);
        const staged = await stage(endpoint, '/file', 'pay');
        await expect(endpoint.publish(staged, false)).rejects.toMatchObject({
          kind: 'missing',
          ...saying('upload: direct'),
        });
        expect([await endpoint.find(staged), closed.length]).toEqual(['gone', 1]);
      },
    );

    it.each([
      [['rename'], 'upload: direct'],
      [['stat', 'list'], 'upload: direct'],
      [['dot names'], "temporaryName: '{name}.part'"],
    ])('names the setting when %j is denied, and leaves the old file', async (denies, setting) => {
      const { endpoint, files, text } = await begin({ denies });
      files.put('file', 'old');
      const request = stageRequest('/file');
      await expect(deliver(endpoint, '/file', 'new', request)).rejects.toMatchObject(saying(setting));
      await endpoint.discard('/file', request.token);
      expect([text('file'), files.all()]).toEqual(['old', ['file']]);
    });

    it.each([
      { emptiesAtOpen: 'at once' },
      { emptiesAtOpen: 'unseen' },
      { denies: ['overwrite'] },
      { denies: ['overwrite', 'remove'] },
      { denies: ['read'] },
    ])('delivers a cut upload whole within one more retry with %o', async (habits) => {
      const { endpoint, files } = await begin(habits);
      const request = await brokenUpload(endpoint, '/file', large);
      const staged = await endpoint.stage(request, contentOf(large)).catch((error) => {
        expect(error).toMatchObject({ kind: 'unavailable', ...saying('lost the start') });
        return endpoint.stage(request, contentOf(large));
      });
      await endpoint.publish(asStored(staged), false);
      expect(sha256(files.get('file'))).toBe(sha256(large));
    });

    it('starts over when the unfinished file holds other bytes', async () => {
      const { endpoint, files } = await begin({});
      const request = await brokenUpload(endpoint, '/file', large);
      files.put(files.all()[0], Buffer.alloc(large.length - MiB));
      const content = contentOf(large);
      await endpoint.publish(await endpoint.stage(request, content), false);
      expect([content.startedAt, sha256(files.get('file'))]).toEqual([0, sha256(large)]);
    });

    it('appends where a file is emptied whenever it is opened', async () => {
      const { endpoint, files, text } = await begin({ emptiesAtOpen: 'unseen' }, { connections: 1 });
      files.put('log', 'one ');
      await deliver(endpoint, '/log', 'two', { ifExists: 'append' });
      expect([text('log'), files.all()]).toEqual(['one two', ['log']]);
    });

    it('says whether a cut may have published the file', async () => {
      const { endpoint, habits, text } = await begin({});
      const staged = await stage(endpoint, '/file', 'new', { ifExists: 'fail' });
      habits.before = cutAt('stat');
      await expect(endpoint.publish(staged, false)).rejects.toMatchObject({ effect: 'none' });
      habits.before = cutAt('renamed');
      await expect(endpoint.publish(staged, true)).rejects.toMatchObject({ effect: 'unknown' });
      expect([await endpoint.find(staged), text('file')]).toEqual(['gone', 'new']);
    });

    it('tells a staged file that has shrunk, and another place, from one that is gone', async () => {
      const { endpoint, open, files, partner } = await begin({});
      const staged = await stage(endpoint, '/file', 'whole');
      files.put(files.all()[0], 'wh');
      expect(await endpoint.find(staged)).toBe('void');
      expect(await (await open({ url: `${partner.url}/other` })).find(staged)).toBe('elsewhere');
    });

    it('replaces and appends with no name that starts with a dot', async () => {
      const { endpoint, files, text, closed } = await begin({ denies: ['dot names', 'overwrite'] }, plainName);
      for (const ifExists of ['replace', 'replace', 'append']) await deliver(endpoint, '/a.csv', 'x', { ifExists });
      expect([text('a.csv'), files.all(), closed[0].name]).toEqual(['xx', ['a.csv'], 'a.csv.part']);
    });

    it('keeps apart uploads that would share a temporary name', async () => {
      const { endpoint, open, files, text } = await begin({}, plainName);
      const [first, second] = await Promise.all(['1st', '2nd'].map((data) => stage(endpoint, '/file', data)));
      const other = await open();
      const third = await stage(other, '/file', '3rd');
      const published = [];
      for (const staged of [first, second, third])
        published.push((await endpoint.publish(staged, false)) ?? text('file'));
      expect(published).toEqual(['1st', '2nd', '3rd']);
      const fourth = await stage(other, '/file', '4th');
      expect(await endpoint.find(first)).toBe('gone');
      await endpoint.discard(first.path, first.token, first.detail);
      await other.publish(fourth, false);
      expect([text('file'), files.all()]).toEqual(['4th', ['file']]);
    });
  });

  describe(`${name}: direct uploads`, () => {
    it.each([0, 1, MiB + 1])('delivers %i bytes to a drop box, with the last byte after its word', async (size) => {
      const { endpoint, closed, files } = await begin(
        { takesAtClose: true, denies: [...WRITE_ONLY, 'temporary names'] },
        direct,
      );
      const seen = [];
      const beforeLastByte = async () => void seen.push([closed.length, files.get('in/file')?.length ?? -1]);
      await stage(endpoint, '/in/file', noise(size), { beforeLastByte });
      expect(closed).toEqual([{ name: 'file', size }]);
      expect(seen).toEqual([[0, expect.toSatisfy((length) => length < size)]]);
    });

    it('neither closes nor leaves a file whose source fails', async () => {
      const { endpoint, closed, files } = await begin({}, direct);
      await brokenUpload(endpoint, '/file', large);
      await deliver(endpoint, '/next', 'x');
      expect([closed, files.all()]).toEqual([[{ name: 'next', size: 1 }], ['next']]);
    });

    it('sends nothing more once the core has refused the last byte', async () => {
      const { endpoint, closed, files } = await begin({}, direct);
      const error = new Error('the lease is lost');
      await expect(stage(endpoint, '/file', 'pay', { beforeLastByte: () => Promise.reject(error) })).rejects.toBe(
        error,
      );
      expect([closed, files.all()]).toEqual([[], []]);
    });

    it.each([true, false])(
      'leaves it in doubt when the answer to the close is lost (taken: %s)',
      async (takesAtClose) => {
        const { endpoint, files } = await begin({ takesAtClose, before: cutAt('confirm') }, direct);
        let upload;
        const beforeLastByte = async (staged) => {
          upload = asStored(staged);
        };
        await expect(stage(endpoint, '/file', 'pay', { beforeLastByte })).rejects.toMatchObject({ effect: 'unknown' });
        expect(await endpoint.find(upload)).toBe('gone');
        await endpoint.discard(upload.path, upload.token, upload.detail);
        expect(files.all()).toEqual(takesAtClose ? [] : ['file']);
        files.put('file', 'pa');
        expect(await endpoint.find(upload)).toBe('void');
      },
    );

    it('takes back the part that a cut left, before it looks whether the name is free', async () => {
      const { endpoint, open, files } = await begin({}, direct);
      const cut = (offset) => offset > MiB && until(() => files.get('file')?.length > 0).then(() => endpoint.close());
      const { request } = await interrupted(endpoint, '/file', large, cut);
      expect(files.all()).toEqual(['file']);
      await (await open()).stage({ ...request, ifExists: 'fail' }, contentOf(large));
      expect(sha256(files.get('file'))).toBe(sha256(large));
    });

    it('refuses to append, and to promise a free name where it cannot look', async () => {
      const { endpoint, closed } = await begin({ denies: WRITE_ONLY }, direct);
      await expect(stage(endpoint, '/a', 'x', { ifExists: 'append' })).rejects.toMatchObject({ kind: 'invalid' });
      await expect(stage(endpoint, '/a', 'x', { ifExists: 'fail' })).rejects.toMatchObject(saying('ifExists: replace'));
      expect(closed).toEqual([]);
    });
  });

  describe(`${name}: logging in`, () => {
    it('shows a wrong password once for many calls', async () => {
      const { endpoint, passwords } = await begin({ password: 'another' });
      const results = await Promise.allSettled([...'abcdefgh'].map((file) => deliver(endpoint, `/in/${file}`, 'x')));
      expect(results.map(({ reason }) => reason.step)).toEqual(Array(8).fill('login'));
      expect(passwords).toHaveLength(1);
    });

    it('opens no more connections after the password has expired, and goes on with the one that it has', async () => {
      const { endpoint, passwords, habits, files } = await begin({});
      await endpoint.probe();
      habits.password = 'another';
      const deliverAll = (names) => Promise.all([...names].map((file) => deliver(endpoint, `/${file}`, 'x')));
      await deliverAll('ABCDEFGHIJKL');
      await until(() => passwords.length > 1);
      for (const names of ['abcdefghijkl', 'mnopqrstuvwx']) await deliverAll(names);
      expect([passwords.length, files.all().length]).toEqual([2, 36]);
    });
  });

  describe(`${name}: partner test`, () => {
    const asDirect = ['upload: direct'];
    it.each([
      [{}, undefined, []],
      [{ takesAtClose: true }, asDirect, ['stays']],
      [{ takesAtClose: 'leaving the name' }, asDirect, ['stays']],
      [{ denies: ['rename'] }, asDirect, ['rename']],
      [{ denies: ['stat', 'list'] }, asDirect, ['stat']],
      [{ denies: WRITE_ONLY }, asDirect, ['stat', 'remove']],
      [{ denies: ['temporary names'] }, asDirect, ['hiddenName']],
      [{ denies: ['dot names'] }, ["temporaryName: '{name}.part'"], ['hiddenName']],
      [{ emptiesAtOpen: 'unseen' }, undefined, ['resume']],
    ])('finds out about %j, and passes with the lines that it gives', async (habits, lines, lacking) => {
      const { partner, files, open } = await begin(habits);
      const test = async (more) => (await diagnose(partnerSettings({ ...partner, ...more }), endpointContext(), {}))[0];
      const { ok, add, abilities } = await test();
      const denied = abilities.filter(({ answer }) => answer === 'no').map(({ ability }) => ability);
      expect([ok, add, denied]).toEqual([!lines, lines, lacking]);
      expect(files.all()).toHaveLength(lacking.includes('remove') ? 1 : 0);
      if (!lines) return;
      const settings = lines === asDirect ? direct : plainName;
      expect(await test(settings)).toMatchObject({ ok: true });
      await deliver(await open(settings), '/file', 'pay');
    });
  });
}
