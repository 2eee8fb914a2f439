import fs from 'node:fs';
import { describe, expect, it } from 'vitest';
import { until } from '../../support/wait.ts';
import { canIsolate, inside, isolated, unprivileged, watched } from './watched.ts';

const queueLength = () => Number(fs.readFileSync('/proc/sys/fs/inotify/max_queued_events', 'utf8'));

it('delivers a file dated 2001, and every file of a three-level tree, that are moved in', async () => {
  const tree = ['tree/a', 'tree/b/c', 'tree/b/d/e', 'tree/b/d/f'];
  const files = Object.fromEntries(['old', ...tree].map((name) => [`outside/${name}`, name]));
  const here = await watched({ watch: { recursive: true } }, files);
  fs.utimesSync(here.path('outside/old'), new Date('2001-01-01'), new Date('2001-01-01'));
  await here.start();
  await here.probe();
  for (const name of ['old', 'tree']) fs.renameSync(here.path('outside', name), here.path('in', name));
  await here.consumer.got(6);
  here.write({ 'in/tree/b/d/later': 'x' });
  await here.consumer.got('tree/b/d/later');
  await here.finish();
  expect(here.delivered()).toEqual(['old', ...tree, 'tree/b/d/later']);
});

it('goes on when the watched folder is deleted and made again, at once or later', async () => {
  const here = await watched();
  const agent = await here.start();
  for (const name of ['at-once', 'again']) {
    here.remove('in');
    here.write({ [`in/${name}`]: name });
    await here.consumer.got(name);
  }
  here.remove('in');
  await agent.logged('WatchUnavailable');
  expect(here.has('in')).toBe(false);
  here.write({ 'in/later': 'later' });
  await here.consumer.got('later');
  await here.finish();
  expect(here.delivered()).toEqual(['again', 'at-once', 'later']);
  expect(await here.titles()).toEqual(['WatchUnavailable', 'WatchRecovered']);
});

it("delivers all that came while it was paused, though the kernel's queue overflowed", async () => {
  const here = await watched({ watch: { recursive: true } }, { 'in/flood/': '', 'in/other/': '' });
  const agent = await here.start();
  await here.probe();
  agent.child.kill('SIGSTOP');
  const names = Array.from({ length: 500 }, (_, index) => `flood/${index}`).concat('other/last');
  for (const name of names) {
    const fd = fs.openSync(here.path('in', name), 'w');
    // Two events a round, which the kernel cannot merge: the queue is full after half of the files.
    for (let round = 0; round < queueLength() / 500; round++) {
      fs.writeSync(fd, name, 0);
      fs.fchmodSync(fd, 0o644);
    }
    fs.closeSync(fd);
  }
  agent.child.kill('SIGCONT');
  await here.consumer.got(names.length + 1);
  await agent.stop();
  expect(here.delivered()).toEqual(names.sort());
  expect(here.consumer.taken.filter(({ path, content }) => path !== content.toString())).toEqual([]);
});

it('delivers by the scan where no events come', async () => {
  const here = await watched({ watch: { events: false, scanInterval: '100ms' } });
  await here.start();
  await here.probe();
  here.write({ 'in/a': 'a' });
  await here.consumer.got('a');
  await until(async () => (await here.watchStatus()).state === 'scanning');
  expect(await here.finish()).toEqual(['a succeeded']);
});

it('delivers at the next start what came while it was down, and nothing from before', async () => {
  const here = await watched({}, { 'in/before': 'x' });
  await here.start();
  await here.finish();
  here.write({ 'in/while-down': 'x' });
  await here.start();
  expect(await here.finish()).toEqual(['before succeeded', 'while-down succeeded']);
  expect(here.delivered()).toEqual(['before', 'while-down']);
});

it('tells once of a folder that gives errors and once of its return, and sends nothing again', async () => {
  const here = await watched({ watch: { scanInterval: '100ms' } }, { 'in/kept': 'x' });
  const agent = await here.start({ through: unprivileged });
  await here.probe();
  fs.chmodSync(here.path('in'), 0);
  await agent.logged('WatchUnavailable');
  await until(async () => (await here.watchStatus()).problem.includes('permission denied'));
  fs.chmodSync(here.path('in'), 0o755);
  expect(await here.finish()).toEqual(['kept succeeded']);
  expect(await here.titles()).toEqual(['WatchUnavailable', 'WatchRecovered']);
});

describe.skipIf(!canIsolate)('in namespaces of its own (needs `unshare -Urm` to work)', () => {
  it.each([
    ['ENOSPC', 'max_inotify_watches'],
    ['EMFILE', 'max_inotify_instances'],
  ])('delivers by the scan, and warns once, when the watcher fails with %s', async (code, limit) => {
    const here = await watched({ watch: { scanInterval: '100ms' } });
    const agent = await here.start({ through: isolated(`echo 0 > /proc/sys/user/${limit}`) });
    await here.probe();
    here.write({ 'in/a': 'a' });
    await here.consumer.got('a');
    expect(await here.finish()).toEqual(['a succeeded']);
    expect(agent.output().match(/gets no events.*/g)).toEqual([expect.stringContaining(code)]);
  });

  it('tells once of a mount that leaves an empty folder and once of its return, and sends nothing again', async () => {
    const here = await watched({}, { 'share/kept': 'x' });
    const agent = await here.start({ through: isolated('mount --bind share in'), cwd: here.folder });
    await here.consumer.got('kept');
    inside(agent, 'umount', '--lazy', here.path('in'));
    await agent.logged('nothing is mounted at');
    here.write({ 'share/meanwhile': 'x' });
    inside(agent, 'mount', '--bind', here.path('share'), here.path('in'));
    await here.consumer.got('meanwhile');
    here.write({ 'share/after': 'x' });
    await here.consumer.got('after');
    await agent.stop();
    expect(here.delivered()).toEqual(['after', 'kept', 'meanwhile']);
    expect(await here.titles()).toEqual(['WatchUnavailable', 'WatchRecovered']);
  });
});
