import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { feedWatchdog } from '../../src/service/watchdog.ts';
import { site } from '../support/program.ts';
import { until } from '../support/wait.ts';
import { bootSystemd, canRunSystemd } from './real-systemd.ts';

const withJob = (command) =>
  site({ default: { process: 'p.cdp' } }, { 'p.cdp': `p process\ns run job sysopts="${command}"` });

describe.skipIf(!canRunSystemd)('under a real systemd (as root; apt-get install systemd iproute2)', () => {
  it('lets a background job outlive a restart', async () => {
    const systemd = await bootSystemd();
    const place = await withJob('touch began; until test -e go; do sleep 0.1; done; touch ended');
    expect((await systemd.install(place.config)).stdout).toContain('Started dropgate.service: Watching');
    place.write({ 'in/a': 'x' });
    await until(() => place.has('began'));
    expect((await systemd.systemctl('restart', 'dropgate')).code).toBe(0);
    place.write({ go: '' });
    await until(() => place.has('ended'));
    expect(await place.json(['events'])).toEqual([]);
  });

  it('fails a reload that the running program refuses, and gives the journal true levels', async () => {
    const systemd = await bootSystemd();
    const place = await site();
    await systemd.install(place.config);
    writeFileSync(join(systemd.home, 'dropgate.env'), 'TARGET=out/\n');
    place.configure({ default: { send: `\${env:TARGET}` } });
    expect((await systemd.systemctl('reload', 'dropgate')).code).toBe(1);
    await until(async () => /ConfigRejected.*TARGET is not set/.test(await systemd.journal('-p', 'err')));
    expect(await systemd.journal('-p', 'warning')).not.toContain('dropgate is ready');
    expect(await systemd.journal('-p', 'info')).toMatch(/^\{.*dropgate is ready/m);
    place.configure({});
    expect((await systemd.systemctl('reload', 'dropgate')).code).toBe(0);
    expect(await systemd.show('NRestarts')).toBe('0');

    place.configure({ wacth: [] });
    expect((await systemd.systemctl('restart', 'dropgate')).code).toBe(1);
    await until(async () => /^\S*dropgate\.yaml:.*"wacth"/m.test(await systemd.journal('-p', 'err')));
  });

  it('spares a healthy dropgate, and replaces one that hangs', async () => {
    const systemd = await bootSystemd();
    const place = await site();
    writeFileSync(join(systemd.dropIns, 'quick.conf'), '[Service]\nWatchdogSec=4\nRestartSec=0\n');
    await systemd.install(place.config);
    const pid = await systemd.show('MainPID');
    await sleep(5000);
    expect(await systemd.show('MainPID')).toBe(pid);
    await systemd.run('sh', '-c', `kill -STOP ${pid}`);
    place.write({ 'in/a': 'x' });
    await until(() => place.has('out/a'));
    expect(await systemd.show('NRestarts')).toBe('1');
  });

  it('starts while the database is away, and says that it waits', async () => {
    const systemd = await bootSystemd();
    // The namespace has a network of its own, in which nothing listens.
    const place = await site({ store: 'postgres://me:hunter22@127.0.0.1:5432/dropgate' });
    const { code, stdout } = await systemd.install(place.config);
    expect([code, stdout]).toEqual([0, expect.stringMatching(/Started dropgate.service: .*Waiting for it/)]);
    expect(stdout).not.toContain('hunter22');
    expect(await systemd.show('ActiveState')).toBe('active');
  });

  it('makes one event of a journal entry, though two dropgates read each other', async () => {
    const systemd = await bootSystemd();
    const place = await site({ journal: [{ name: 'all', priority: 'info', match: 'Exception' }] });
    await systemd.install(place.config);
    await systemd.install(place.config, '--name', 'second');
    for (const title of ['IOException', 'LastException']) {
      await systemd.run('systemd-cat', '-t', 'app', 'echo', title);
      await until(async () => (await systemd.journal()).includes(`"title":"${title}"`));
    }
    expect((await place.json(['events'])).map(({ title }) => title)).toEqual(['LastException', 'IOException']);
  });
});

it('tells once of a background job that was killed while no dropgate ran', async () => {
  const place = await withJob('test -e once || { touch once; kill -KILL 0; }');
  for (const name of 'ab') {
    place.write({ [`in/${name}`]: 'x' });
    await place.run(['run', '--once']);
    await until(() => place.has('once'));
  }
  await place.run(['run', '--once']);
  expect(await place.json(['events'])).toMatchObject([{ title: 'JobInterrupted', fault: true }]);
});

it('feeds the watchdog while checks fail, but not once one has hung', async () => {
  vi.useFakeTimers({ toFake: ['setInterval', 'performance'] });
  onTestFinished(() => void vi.useRealTimers());
  const check = vi.fn().mockRejectedValue(new Error('The database is away'));
  const feed = vi.fn();
  const feedsIn = async (minutes) => {
    feed.mockClear();
    await vi.advanceTimersByTimeAsync(minutes * 60_000);
    return feed.mock.calls.length;
  };
  feedWatchdog(120_000, check, feed);
  expect(await feedsIn(10)).toBe(20);
  check.mockReturnValue(new Promise(() => {}));
  expect([await feedsIn(5), await feedsIn(5)]).toEqual([10, 0]);
});
