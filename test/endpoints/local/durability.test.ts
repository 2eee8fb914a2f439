import fs from 'node:fs';
import { describe, expect, it } from 'vitest';
import { linuxCalls } from '../../../src/base/linux.ts';
import { brokenUpload, contentOf, deliver, fetchBytes, MiB, noise, sha256, stage, stageRequest } from '../transfers.ts';
import { failSync, fileHandles, intercept, localSite, recordSyncs, systemError } from './failing-calls.ts';

const isTemporary = (path) => path.includes('.dropgate-');
const unavailable = { kind: 'unavailable', message: expect.stringContaining('EIO') };

describe.runIf(process.platform === 'linux')('a sync that fails', () => {
  it.each([
    ['its bytes', isTemporary],
    ['its folder', (path) => path.endsWith('/new/sub')],
    ["its folder's name", (path) => path.endsWith('/new')],
  ])('fails a small file when it is of %s', async (_, matches) => {
    const { endpoint, at } = localSite();
    failSync(matches);
    await expect(stage(endpoint, at('new/sub/a'), 'x')).rejects.toMatchObject(unavailable);
  });

  it('fails every file of a group that shares it', async ({ skip }) => {
    const { endpoint, at, root } = localSite();
    if (![0xef53, 0x58465342, 0x9123683e, 0x01021994].includes(fs.statfsSync(root).type)) skip();
    intercept('syncfs', () => 5, linuxCalls());
    const results = await Promise.allSettled(Array.from({ length: 30 }, (_, n) => stage(endpoint, at(`${n}`), 'x')));
    expect(new Set(results.map(({ reason }) => reason?.kind))).toEqual(new Set(['unavailable']));
  });

  it.each(['datasync', 'sync'])('fails a large file at %s, and gives no checkpoint after it', async (call) => {
    const { endpoint, at } = localSite();
    const offsets = [];
    let checkpointsBefore;
    const failOnce = (real) => {
      if (checkpointsBefore !== undefined) return real();
      checkpointsBefore = offsets.length;
      return Promise.reject(systemError('EIO'));
    };
    intercept(call, failOnce, await fileHandles());
    const changes = { checkpointEvery: MiB, onCheckpoint: async ({ offset }) => void offsets.push(offset) };
    await expect(stage(endpoint, at('a'), noise(8 * MiB), changes)).rejects.toMatchObject(unavailable);
    expect(offsets).toHaveLength(checkpointsBefore);
  });

  it('leaves a rename unproven, and is tried again before the file counts as gone', async () => {
    const { endpoint, at, root } = localSite();
    const staged = await stage(endpoint, at('a'), 'x');
    const mend = failSync((path) => path === root);
    await expect(endpoint.publish(staged, false)).rejects.toMatchObject({ ...unavailable, effect: 'unknown' });
    await expect(endpoint.find(staged)).rejects.toMatchObject(unavailable);
    mend();
    expect(await endpoint.find(staged)).toBe('gone');
  });

  it('takes an append back, and adds it once afterwards', async () => {
    const { endpoint, at, text } = localSite({ all: 'old ' });
    const staged = await stage(endpoint, at('all'), 'new', { ifExists: 'append' });
    let failures = 1;
    failSync((path) => path === at('all') && failures-- > 0);
    await expect(endpoint.publish(staged, false)).rejects.toMatchObject({ ...unavailable, effect: 'none' });
    expect([text('all'), await endpoint.find(staged)]).toEqual(['old ', 'waiting']);
    await endpoint.publish(staged, true);
    expect(text('all')).toBe('old new');
  });

  it('fails the reading of a source, and leaves it out of the archive', async () => {
    const { endpoint, at, files } = localSite({ 'in/a': 'x', 'in/large': noise(MiB) });
    const { version } = await endpoint.stat(at('in/a'));
    failSync((path) => path === at('in/a'));
    intercept('sync', () => Promise.reject(systemError('EIO')), await fileHandles());
    await expect(fetchBytes(endpoint, at('in/a'), { sync: true })).rejects.toMatchObject(unavailable);
    await expect(fetchBytes(endpoint, at('in/large'), { sync: true })).rejects.toMatchObject(unavailable);
    await expect(endpoint.retire({ path: at('in/a'), to: at('sent/a'), version, token: 't' })).rejects.toMatchObject(
      unavailable,
    );
    expect(files.all()).toEqual(['in/a', 'in/large']);
    const copy = { from: at('in/a'), path: at('out/a'), version, token: 'c', ifExists: 'replace' };
    await expect(endpoint.stageSmall(copy)).rejects.toMatchObject(unavailable);
  });

  it('leaves it open whether a source that could not be deleted is back under its name', async () => {
    const { endpoint, at, files } = localSite({ 'in/a': 'x' });
    const { version } = await endpoint.stat(at('in/a'));
    let mend;
    intercept('unlinkSync', () => {
      mend = failSync((path) => path === at('in'));
      throw systemError('ENAMETOOLONG');
    });
    await expect(endpoint.retire({ path: at('in/a'), version, token: 't' })).rejects.toMatchObject(unavailable);
    await expect(endpoint.isRetiring(at('in/a'), 't')).rejects.toMatchObject(unavailable);
    mend();
    const synced = recordSyncs();
    expect([await endpoint.isRetiring(at('in/a'), 't'), synced, files.all()]).toEqual([false, [at('in')], ['in/a']]);
  });
});

describe.runIf(process.platform === 'linux')('this host', () => {
  it('syncs the name of a folder that an earlier program made', async () => {
    const { endpoint, at, root } = localSite({ 'new/sub/': '' });
    const synced = recordSyncs();
    await stage(endpoint, at('new/sub/a'), 'x');
    expect(synced).toEqual(expect.arrayContaining([root, at('new'), at('new/sub')]));
  });

  it('cuts nothing off a file that was resumed, published and added to while its first writer was paused', async () => {
    const { endpoint, open, at, files } = localSite();
    const data = noise(6 * MiB);
    let resume;
    const onCheckpoint = async (checkpoint) => {
      resume = checkpoint;
    };
    const request = stageRequest(at('a'), { size: data.length, checkpointEvery: MiB, onCheckpoint });
    const takeOver = async (offset) => {
      if (offset < data.length - 300_000) return;
      const successor = open();
      await successor.publish(await successor.stage({ ...request, resume }, contentOf(data)), false);
      fs.appendFileSync(at('a'), 'more');
    };
    await expect(endpoint.stage(request, contentOf(data, takeOver))).rejects.toMatchObject({ kind: 'unavailable' });
    expect(sha256(files.get('a'))).toBe(sha256(Buffer.concat([data, Buffer.from('more')])));
  });

  it('cuts off what lay behind the end of a file that it resumes', async () => {
    const { endpoint, at, files } = localSite();
    const data = noise(6 * MiB);
    const request = await brokenUpload(endpoint, at('a'), data);
    fs.appendFileSync(at(files.all()[0]), noise(MiB));
    await endpoint.publish(await endpoint.stage(request, contentOf(data)), false);
    expect(sha256(files.get('a'))).toBe(sha256(data));
  });

  it('starts over when what it wrote before a cut has been changed', async () => {
    const { endpoint, at, files } = localSite();
    const data = noise(6 * MiB);
    let resume;
    const onCheckpoint = async (checkpoint) => {
      resume = checkpoint;
    };
    const request = stageRequest(at('a'), { size: data.length, checkpointEvery: MiB, onCheckpoint });
    const cut = (offset) => (offset > 5.5 * MiB ? Promise.reject(new Error('cut')) : undefined);
    await expect(endpoint.stage(request, contentOf(data, cut))).rejects.toThrow('cut');
    fs.writeFileSync(at(files.all()[0]), Buffer.alloc(4096), { flag: 'r+' });
    const content = contentOf(data);
    await endpoint.publish(await endpoint.stage({ ...request, resume }, content), false);
    expect([resume.offset > 0, content.startedAt, sha256(files.get('a'))]).toEqual([true, 0, sha256(data)]);
  });

  it.each(['/proc/version', '/proc/crypto', '/proc/kallsyms'])(
    'reads %s to its end, though its size is 0',
    async (path) => {
      const read = await fetchBytes(localSite().endpoint, path);
      expect(read.subarray(0, 200_000).length).toBe(fs.readFileSync(path).subarray(0, 200_000).length);
      expect(read.length).toBeGreaterThan(0);
    },
  );

  it('writes all of a file that was announced as empty', async () => {
    const { endpoint, at, files } = localSite();
    await deliver(endpoint, at('a'), noise(3 * MiB), { size: 0 });
    expect(sha256(files.get('a'))).toBe(sha256(noise(3 * MiB)));
  });

  it('keeps the owner, group and mode of a file that it replaces', async () => {
    const { endpoint, at } = localSite({ small: 'old', large: 'old' });
    const [uid, gid] = process.getuid() === 0 ? [65534, 65533] : [process.getuid(), process.getgroups().at(-1)];
    for (const name of ['small', 'large']) {
      fs.chownSync(at(name), uid, gid);
      fs.chmodSync(at(name), 0o440);
      await deliver(endpoint, at(name), name === 'small' ? 'new' : noise(MiB));
      expect(fs.statSync(at(name))).toMatchObject({ uid, gid, mode: 0o100440 });
    }
  });

  it('keeps its ACL', async ({ skip }) => {
    const { endpoint, at } = localSite({ a: 'old' });
    // The kernel's form of u::rw-,u:65534:r--,g::---,m::r--,o::---
    const acl = Buffer.from(
      '0200000001000600ffffffff02000400feff000004000000ffffffff10000400ffffffff20000000ffffffff',
      'hex',
    );
    const fd = fs.openSync(at('a'), 'r');
    const refusal = linuxCalls().setAttribute(fd, 'system.posix_acl_access', acl);
    fs.closeSync(fd);
    if (refusal) skip();
    await deliver(endpoint, at('a'), 'new');
    expect(linuxCalls().getAttribute(Buffer.from(at('a')), 'system.posix_acl_access')).toEqual(acl);
  });

  it('replaces and appends on a share that refuses chmod, but does not drop a mode that was asked for', async () => {
    const { endpoint, at, text } = localSite({ a: 'old' });
    const refuse = () => {
      throw systemError('EPERM');
    };
    for (const call of ['chmodSync', 'fchmodSync', 'fchownSync']) intercept(call, refuse);
    await deliver(endpoint, at('a'), 'new');
    await deliver(endpoint, at('a'), ' more', { ifExists: 'append' });
    expect(text('a')).toBe('new more');
    await expect(stage(endpoint, at('b'), 'x', { mode: 0o440 })).rejects.toThrow('EPERM');
  });
});
