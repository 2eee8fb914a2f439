import { spawn } from 'node:child_process';
import fs from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { noise, sha256 } from '../endpoints/transfers.ts';
import { canMountDisks, privateDisks } from '../support/disks.ts';
import { site } from '../support/program.ts';
import { installed } from '../support/servers.mjs';
import { until } from '../support/wait.ts';
import { unprivileged } from './watching/watched.ts';

const KILL_AT = join(import.meta.dirname, '../support/kill-at.cjs');
const ready = canMountDisks && installed('/sbin/mkfs.ext4', 'e2fsprogs') && installed('/sbin/mkfs.xfs', 'xfsprogs');

/** A site with a real disk at disk/. */
async function diskSite(settings, ...format) {
  const here = await site({ warn: { diskBelow: 0 }, ...settings });
  const disks = await privateDisks();
  const disk = disks.add(here.path('disk'), ...format);
  const { through } = disks;
  const history = async () => JSON.parse((await here.run(['history', '--json'], { through })).stdout).reverse();
  return {
    ...here,
    disks,
    disk,
    history,
    start: (more = []) => here.start({ through: [...through, ...more] }),
    once: (env) => here.run(['run', '--once'], { through, env }),
    states: async () => (await history()).map(({ state }) => state),
    onDisk: (name) => fs.readFileSync(disk.path(name), 'utf8'),
  };
}

describe.runIf(ready)('a power cut', () => {
  it.each(['ext4', 'xfs'])('on %s does not empty sources that their writer never synced', async (type) => {
    const here = await diskSite({ watch: [{ name: 'inbox', path: 'disk/in', settle: '0s' }] }, type);
    fs.mkdirSync(here.disk.path('in'));
    here.disk.sync();
    const contents = { small: noise(5000), large: noise(500_000) };
    for (const [name, bytes] of Object.entries(contents)) fs.writeFileSync(here.disk.path(`in/${name}`), bytes);
    await here.once();
    await here.disk.cutPower();
    await here.once();
    for (const [name, bytes] of Object.entries(contents)) {
      const copies = [here.disk.path(`in/${name}`), here.path('out', name)];
      expect(copies.map((path) => sha256(fs.readFileSync(path)))).toEqual([sha256(bytes), sha256(bytes)]);
    }
    expect(await here.states()).toEqual(['succeeded', 'succeeded']);
  });

  it.each([
    ['one file', 1],
    ['a group of files', 40],
  ])('loses nothing of %s in new folders, at a target or in an archive', async (_, count) => {
    const here = await diskSite({ default: { send: 'disk/a/b/', onSuccess: { move: 'disk/c/d/' } } });
    const names = Array.from({ length: count }, (_, n) => `${n}.csv`);
    here.write(Object.fromEntries(names.map((name) => [`in/${name}`, name])));
    await here.once();
    await here.disk.cutPower();
    expect(here.list('in')).toEqual([]);
    for (const folder of ['a/b', 'c/d']) expect(names.map((name) => here.onDisk(`${folder}/${name}`))).toEqual(names);
  });

  it('does not undo a delivery to a folder that cannot be read', async () => {
    const here = await diskSite({ default: { send: 'disk/drop/', onSuccess: 'delete' } });
    fs.mkdirSync(here.disk.path('drop'));
    fs.chownSync(here.disk.path('drop'), 65534, 65534);
    fs.chmodSync(here.disk.path('drop'), 0o733);
    here.disk.sync();
    const agent = await here.start(unprivileged);
    here.write({ 'in/a': 'payment' });
    await until(() => here.list('in').length === 0);
    await here.disk.cutPower(agent);
    expect(here.onDisk('drop/a')).toBe('payment');
  });

  it('in an append leaves no zeros and no second copy', async () => {
    const here = await diskSite({ default: { send: 'disk/all', ifExists: 'append', onSuccess: 'delete' } });
    fs.writeFileSync(here.disk.path('all'), 'head\n');
    here.disk.sync();
    const lines = 'payment\n'.repeat(10_000);
    here.write({ 'in/a': lines });
    const killed = await here.once({ NODE_OPTIONS: `--require ${KILL_AT}`, KILL_AT: 'after writeSync payment' });
    expect([killed.signal, here.onDisk('all').slice(0, 12)]).toEqual(['SIGKILL', 'head\npayment']);
    // Any other file's sync commits the new size, without the bytes.
    fs.writeFileSync(here.disk.path('other'), 'x', { flush: true });
    await here.disk.cutPower();
    await here.once();
    expect([here.onDisk('all'), await here.states()]).toEqual([`head\n${lines}`, ['succeeded']]);
  });
});

describe.runIf(ready)('a disk that is unmounted', () => {
  it.each([
    ['a target', { send: 'disk/to/', onSuccess: 'delete' }],
    ['an archive', { send: 'out/', onSuccess: { move: 'disk/to/' } }],
  ])('is waited for as %s, also by a program that starts without it', async (_, rule) => {
    const here = await diskSite({ default: rule });
    here.write({ 'in/a': 'a' });
    await here.once();
    here.disk.unmount();
    here.write({ 'in/b': 'b' });
    const agent = await here.start();
    await agent.logged(`nothing is mounted at ${here.path('disk')}`);
    expect([here.list('disk'), here.list('in')]).toEqual([[], ['b']]);
    await until(async () => (await here.json(['events'])).some(({ title }) => title === 'MountMissing'));
    here.disk.mount();
    await until(() => here.list('in').length === 0);
    expect(here.onDisk('to/b')).toBe('b');
  });
});

describe.runIf(ready)('a disk that hangs', () => {
  it.each([
    ['an archive', { send: 'other/', onSuccess: { move: 'disk/sent/' } }],
    ['a target behind a link', { send: 'link/', onSuccess: 'delete' }],
  ])('as %s holds up no other', async (_, rule) => {
    const here = await diskSite({ rules: [{ when: { name: 'slow*' }, ...rule }] });
    fs.symlinkSync('disk', here.path('link'));
    const agent = await here.start();
    here.disk.freeze();
    try {
      here.write({ 'in/slow': 'x', 'in/slow-large': noise(200_000) });
      const tasks = `/proc/${agent.child.pid}/task`;
      await until(() =>
        fs.readdirSync(tasks).some((task) => /\) D /.test(fs.readFileSync(`${tasks}/${task}/stat`, 'utf8'))),
      );
      for (const [name, size] of Object.entries({ a: 1, b: 200_000, c: 1 })) {
        here.write({ [`in/${name}`]: noise(size) });
        await until(() => here.has(`out/${name}`));
      }
    } finally {
      here.disk.thaw();
    }
    await until(() => here.list('in').join() === 'a,b,c');
  });
});

describe.runIf(ready && fs.existsSync('/dev/fuse') && installed('/usr/bin/bindfs', 'bindfs'))(
  'a server that stops',
  () => {
    it('holds up no other watch, however many calls wait for it', async () => {
      const watch = ['in', 'slow', 'mount/in'].map((path, n) => ({
        name: `w${n}`,
        path,
        settle: '0s',
        scanInterval: '50ms',
        recursive: true,
      }));
      const rules = [{ when: { watch: 'w1' }, send: 'mount/out/' }];
      const here = await diskSite({ watch, rules, queue: { parallel: 64, perTarget: 48 } });
      here.write({ 'served/in/sub/': '', 'mount/': '', 'slow/': '' });
      const [command, ...words] = [...here.disks.through, 'bindfs', '-f', here.path('served'), here.path('mount')];
      const server = spawn(command, words);
      try {
        await until(() => here.disks.run('ls', here.path('mount')).includes('in'));
        await here.start();
        server.kill('SIGSTOP');
        for (let n = 0; n < 40; n++) here.write({ [`slow/${n}`]: noise(100_000) });
        await until(async () => (await here.history()).length === 40);
        here.write({ 'in/large': noise(500_000) });
        await until(() => here.has('out/large'));
        server.kill('SIGCONT');
        await until(() => here.list('served/out').filter((name) => !name.startsWith('.')).length === 40);
      } finally {
        server.kill('SIGKILL');
      }
    });
  },
);

describe.runIf(ready)('a failed file that was moved to a disk with whole seconds', () => {
  it.each(['delete', 'keep'])('is the same arrival after a retry (onSuccess: %s)', async (onSuccess) => {
    const rule = { send: ['a/', 'b/'], ifExists: 'fail', onSuccess, onFailure: { move: 'disk/failed/' } };
    const here = await diskSite({ default: rule }, 'ext4', '-I', '128');
    here.write({ 'b/pay': 'obstacle', 'in/pay': 'payment' });
    await here.once();
    for (const name of ['a/pay', 'b/pay']) fs.rmSync(here.path(name));
    await here.run(['retry', '1'], { through: here.disks.through });
    await here.once();
    await here.once();
    expect([here.list('a'), here.read('b/pay'), await here.states()]).toEqual([[], 'payment', ['succeeded']]);
  });
});

describe.runIf(ready)('a file that has to wait', () => {
  it('takes no room in custody on a file system that shares blocks', async () => {
    const watch = [{ name: 'inbox', path: 'disk/in', settle: '0s' }];
    const here = await diskSite({ watch, custody: { path: 'disk/custody' }, default: { send: 'obstacle/' } }, 'xfs');
    here.write({ obstacle: '' });
    fs.mkdirSync(here.disk.path('in'));
    const bytes = noise(20_000_000);
    fs.writeFileSync(here.disk.path('in/a'), bytes, { flush: true });
    const free = () => fs.statfsSync(here.disk.path()).bfree * 4096;
    const before = free();
    await here.start();
    const kept = await until(() =>
      fs.readdirSync(here.disk.path('custody'), { recursive: true }).find((name) => name.endsWith('/a')),
    );
    expect(sha256(fs.readFileSync(here.disk.path(`custody/${kept}`)))).toBe(sha256(bytes));
    expect(before - free()).toBeLessThan(bytes.length / 10);
  });
});
