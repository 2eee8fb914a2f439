import fs from 'node:fs';
import { describe, expect, it } from 'vitest';
import { linuxCalls } from '../../../src/base/linux.ts';
import { retireVersion } from '../../../src/core/source/retire.ts';
import { temporaryPath } from '../../../src/endpoints/local/paths.ts';
import { deliver, fetchBytes, MiB, noise, sha256, stage } from '../transfers.ts';
import { failSync, intercept, localSite, pathOf, pretendMounts, systemError } from './failing-calls.ts';

const away = { kind: 'unavailable', message: expect.stringContaining('nothing is mounted at') };
const onLinux = describe.runIf(process.platform === 'linux');

describe('a staged file', () => {
  it('is elsewhere when its folder has been replaced or removed', async () => {
    const { endpoint, at } = localSite();
    const staged = await stage(endpoint, at('out/a'), 'x');
    fs.renameSync(at('out'), at('old'));
    expect(await endpoint.find(staged)).toBe('elsewhere');
    fs.mkdirSync(at('out'));
    expect(await endpoint.find(staged)).toBe('elsewhere');
    fs.renameSync(at('old'), at('out'));
    expect(await endpoint.find(staged)).toBe('waiting');
  });

  it('is void, and never published, when another program has cut it short', async () => {
    const { endpoint, at, files, text } = localSite();
    const staged = await stage(endpoint, at('a'), 'whole');
    fs.truncateSync(at(files.all()[0]), 2);
    await expect(endpoint.publish(staged, false)).rejects.toMatchObject({ effect: 'void' });
    expect([await endpoint.find(staged), text('a')]).toEqual(['void', undefined]);
  });

  it('tells a refused rename from one whose answer was lost', async () => {
    const { endpoint, at } = localSite();
    const staged = await stage(endpoint, at('a'), 'x');
    let carriedOut = false;
    intercept('renameSync', (real) => {
      if (carriedOut) real();
      throw systemError('EIO');
    });
    await expect(endpoint.publish(staged, false)).rejects.toMatchObject({ effect: 'none' });
    carriedOut = true;
    await expect(endpoint.publish(staged, true)).rejects.toMatchObject({ effect: 'unknown' });
  });

  it('of the released format goes on', async () => {
    const { endpoint, at, root, text } = localSite({ '.dropgate-t.tmp': 'x' });
    const staged = { path: at('a'), token: 't', ifExists: 'fail', detail: [1, fs.statfsSync(root).type] };
    expect(await endpoint.find(staged)).toBe('waiting');
    await endpoint.publish(staged, true);
    expect([text('a'), await endpoint.find(staged)]).toEqual(['x', 'gone']);
    await expect(endpoint.find({ ...staged, detail: [1, 0x6969] })).rejects.toMatchObject({ kind: 'unavailable' });
  });
});

onLinux('an append that was cut', () => {
  /** All of "new" has reached the target, but nothing says so. */
  async function cutAppend(old = 'old ') {
    const site = localSite({ all: old });
    const staged = await stage(site.endpoint, site.at('all'), 'new', { ifExists: 'append' });
    const mends = [
      failSync((path) => path === site.at('all')),
      intercept('ftruncateSync', () => {
        throw systemError('EIO');
      }),
    ];
    await expect(site.endpoint.publish(staged, false)).rejects.toMatchObject({ effect: 'unknown' });
    for (const mend of mends) mend();
    return { ...site, staged };
  }

  it.each([
    ['all its bytes', 'old new', 'old new'],
    ['some of them', 'old n', 'old new'],
    ['none', 'old ', 'old new'],
    ['the zeros of a power cut', 'old n\0\0', 'old new'],
    ['its bytes and then those of another', 'old new other', 'old new other'],
    ['only those of another', 'old other ', 'old other new'],
  ])('is finished once when the target holds %s', async (_, found, wanted) => {
    const { open, at, staged, text, files } = await cutAppend();
    fs.writeFileSync(at('all'), found);
    expect(await open().find(staged)).toBe('waiting');
    await open().publish(staged, true);
    expect([text('all'), files.all()]).toEqual([wanted, ['all']]);
  });

  it.each([
    ['taken away', (path) => fs.renameSync(path, `${path}.taken`)],
    ['emptied', (path) => fs.truncateSync(path)],
    ['begun anew', (path) => fs.renameSync(path, `${path}.taken`) ?? fs.writeFileSync(path, 'old ')],
  ])('is not repeated when the target was %s', async (_, collect) => {
    const { open, at, staged, text } = await cutAppend();
    collect(at('all'));
    expect(await open().find(staged)).toBe('elsewhere');
    await expect(open().publish(staged, true)).rejects.toMatchObject({ effect: 'unknown' });
    expect(text('all') ?? '').not.toContain('new');
  });

  it('is known to be published once its bytes were synced, whatever became of the target', async () => {
    const { endpoint, at, files } = localSite({ all: 'old ' });
    const staged = await stage(endpoint, at('all'), 'new', { ifExists: 'append' });
    const mend = intercept('unlinkSync', () => {
      throw systemError('EIO');
    });
    await endpoint.publish(staged, false);
    mend();
    files.take('all');
    expect([await endpoint.find(staged), files.all()]).toEqual(['published', []]);
  });

  it('does not write over what a writer without the lock adds meanwhile', async () => {
    const { endpoint, at, text } = localSite({ all: 'old ' });
    const staged = await stage(endpoint, at('all'), 'new', { ifExists: 'append' });
    const mend = intercept('fsyncSync', (real) => real(fs.appendFileSync(at('all'), 'other '), mend()));
    await endpoint.publish(staged, false);
    expect(text('all')).toBe('old other new');
  });

  it('waits for the lock of another writer', async () => {
    const { endpoint, at, text } = localSite({ all: 'old ' });
    const other = fs.openSync(at('all'), 'a');
    expect(linuxCalls().tryLock(other)).toBe(0);
    const finishOther = (real) => {
      const errno = real();
      if (errno !== 0) {
        fs.writeSync(other, 'other ');
        fs.closeSync(other);
      }
      return errno;
    };
    intercept('tryLock', finishOther, linuxCalls());
    await deliver(endpoint, at('all'), 'new', { ifExists: 'append' });
    expect(text('all')).toBe('old other new');
  });
});

onLinux('a mount that is away', () => {
  it('is waited for, also after a restart and through a link, until its note is deleted', async () => {
    const { open, at, state, files } = localSite({ 'share/': '', 'in/a': 'x' });
    fs.symlinkSync('share', at('link'));
    const table = pretendMounts(`/dev/x ${at('share')} ext4 rw 0 0`);
    const staged = await stage(open(), at('share/out/a'), 'x');
    table.pop();
    fs.rmSync(at('share/out'), { recursive: true });

    const endpoint = open();
    const { version } = await endpoint.stat(at('in/a'));
    const calls = [
      () => stage(endpoint, at('share/out/b'), 'x'),
      () => stage(endpoint, at('link/b'), noise(MiB)),
      () => endpoint.publish(staged, true),
      () => endpoint.find(staged),
      () => endpoint.discard(staged.path, staged.token),
      () => endpoint.stat(staged.path),
      () => endpoint.list(at('share')),
      () => endpoint.retire({ path: at('in/a'), to: at('share/sent/a'), version, token: 't' }),
      () => endpoint.retire({ path: at('share/in/a'), version, token: 't' }),
    ];
    for (const call of calls) await expect(call(), String(call)).rejects.toMatchObject(away);
    expect([fs.readdirSync(at('share')), files.get('in/a')?.toString()]).toEqual([[], 'x']);

    const note = /delete (.*) and restart/.exec(await calls[0]().catch(({ message }) => message))[1];
    expect(note.startsWith(state)).toBe(true);
    fs.rmSync(note);
    await deliver(open(), at('share/out/b'), 'x');
  });

  it('does not keep back a file that has been put into the bare folder', async () => {
    const { open, at, files } = localSite({ 'share/a': 'x' });
    const table = pretendMounts(`/dev/x ${at('share')} ext4 rw 0 0`);
    const endpoint = open();
    table.pop();
    expect(String(await fetchBytes(endpoint, at('share/a')))).toBe('x');
    await endpoint.retire({ path: at('share/a'), version: (await endpoint.stat(at('share/a'))).version, token: 't' });
    expect(files.all()).toEqual([]);
    await expect(fetchBytes(endpoint, at('share/a'))).rejects.toMatchObject(away);
  });

  it('is noticed before its first use if it was there at the start', async () => {
    const { open, at } = localSite({ 'share/': '' });
    const table = pretendMounts(`/dev/x ${at('share')} ext4 rw 0 0`);
    const endpoint = open();
    table[0] = `systemd-1 ${at('share')} autofs rw 0 0`;
    await expect(stage(endpoint, at('share/a'), 'x')).rejects.toMatchObject(away);
  });
});

onLinux('on a share', () => {
  const onShare = (tree) => {
    const site = localSite(tree);
    pretendMounts(`server:/ ${site.root} nfs rw 0 0`);
    return site;
  };

  it('appends take turns without locks, and go on after a host that died in its turn', async () => {
    const { endpoint, open, at, text, files } = onShare({ all: 'old ' });
    const first = await stage(endpoint, at('all'), 'one ', { ifExists: 'append' });
    const mend = intercept('unlinkSync', () => {
      throw systemError('EIO');
    });
    await endpoint.publish(first, false);
    mend();
    let refusals = 0;
    intercept('writeFileSync', (real) => real(refusals++));
    const second = deliver(open(), at('all'), 'two', { ifExists: 'append' });
    await expect.poll(() => refusals, { timeout: 60_000 }).toBeGreaterThan(1);
    expect(text('all')).toBe('old one ');
    expect(await open().find(first)).toBe('published');
    await second;
    expect([text('all'), files.all()]).toEqual(['old one two', ['all']]);
  });

  it('a name that another host takes at the last moment is not written over', async () => {
    const { endpoint, at, text } = onShare();
    const staged = await stage(endpoint, at('a'), 'ours', { ifExists: 'fail' });
    intercept('linkSync', (real) => real(fs.writeFileSync(at('a'), 'theirs')));
    await expect(endpoint.publish(staged, false)).rejects.toMatchObject({ kind: 'exists' });
    expect([text('a'), await endpoint.find(staged)]).toEqual(['theirs', 'waiting']);
  });

  it.each([
    ['published', () => {}],
    ['elsewhere', (path) => fs.rmSync(path)],
  ])('a file that was linked before a crash is %s, and never waiting', async (finding, consume) => {
    const { endpoint, at } = onShare();
    const staged = await stage(endpoint, at('a'), 'x', { ifExists: 'rename' });
    const mend = intercept('unlinkSync', () => {
      throw systemError('EIO');
    });
    await expect(endpoint.publish(staged, false)).rejects.toMatchObject({ effect: 'unknown' });
    mend();
    consume(at('a'));
    expect(await endpoint.find(staged)).toBe(finding);
  });
});

onLinux('retiring', () => {
  async function retire({ endpoint, at }, name, more) {
    const { version } = await endpoint.stat(at(name));
    return endpoint.retire({ path: at(name), version, token: 't', ...more });
  }

  it.each([
    ['x', {}, 'done', []],
    ['y', {}, 'changed', ['a']],
    ['x', { sha256: sha256('x') }, 'done', []],
    ['y', { sha256: sha256('x') }, 'changed', ['a']],
  ])('lets the hash decide where a rename changes the inode number (%s, %o)', async (content, known, outcome, left) => {
    const site = localSite({ a: 'x' });
    fs.utimesSync(site.at('a'), 1, 1);
    pretendMounts(`pool ${site.root} fuse.mergerfs rw 0 0`);
    intercept('renameSync', (real, from, to) => {
      if (from !== site.at('a')) return real();
      fs.writeFileSync(to, content);
      fs.utimesSync(to, 1, 1);
      fs.rmSync(from);
    });
    expect([(await retire(site, 'a', known)).outcome, site.files.all()]).toEqual([outcome, left]);
  });

  it('leaves no name of a file that was being put back when its last try failed', async () => {
    const site = localSite({ 'in/a': 'x' });
    fs.linkSync(site.at('in/a'), temporaryPath(site.at('in/a'), 't'));
    const { version } = await site.endpoint.stat(site.at('in/a'));
    const request = { path: site.at('in/a'), to: site.at('sent/a'), version, token: 't' };
    const { outcome } = await retireVersion(site.endpoint, request, sha256('x'), new AbortController().signal);
    expect([outcome, site.files.all()]).toEqual(['done', ['sent/a']]);
  });

  it('archives once a file that a power cut left under both names', async () => {
    const site = localSite({ 'in/a': 'x', 'sent/a': 'earlier' });
    fs.linkSync(site.at('in/a'), site.at('sent/a (1)'));
    expect(await retire(site, 'in/a', { to: site.at('sent/a') })).toEqual({
      outcome: 'done',
      to: site.at('sent/a (1)'),
    });
    expect(site.files.all()).toEqual(['sent/a', 'sent/a (1)']);
  });

  it.each(['n'.repeat(251), `${'ü'.repeat(125)}x`])('numbers a name that has no room for it', async (stem) => {
    const name = `${stem}.csv`;
    const site = localSite({ [`in/${name}`]: 'second', [`sent/${name}`]: 'first' });
    const { to } = await retire(site, `in/${name}`, { to: site.at(`sent/${name}`) });
    expect([to.endsWith(`${stem[0]} (1).csv`), fs.readFileSync(to, 'utf8')]).toEqual([true, 'second']);
  });

  it('keeps the exact time across file systems, and deletes the source only after the copy is synced', async () => {
    const site = localSite({ 'in/a': 'x' });
    const { mtime } = (await site.endpoint.stat(site.at('in/a'))).version;
    const crosses = (from, to) => String(from).includes('/in/') && String(to).includes('/sent/');
    intercept('renameNoReplace', (real, from, to) => (crosses(from, to) ? 18 : real()), linuxCalls());
    intercept('renameSync', (real, from, to) => {
      if (crosses(from, to)) throw systemError('EXDEV');
      real();
    });
    let fails = true;
    intercept('fsyncSync', (real, fd) => {
      if (fails && pathOf(fd).includes('/sent/')) throw systemError('EIO');
      real();
    });
    await expect(retire(site, 'in/a', { to: site.at('sent/a') })).rejects.toThrow('EIO');
    expect(site.files.all()).toEqual(['in/a']);
    fails = false;
    await retire(site, 'in/a', { to: site.at('sent/a') });
    expect([site.files.all(), (await site.endpoint.stat(site.at('sent/a'))).version.mtime]).toEqual([
      ['sent/a'],
      mtime,
    ]);
  });
});
