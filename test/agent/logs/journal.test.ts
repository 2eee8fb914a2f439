import { execFileSync } from 'node:child_process';
import { existsSync, rmSync } from 'node:fs';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { until } from '../../support/wait.ts';
import { agentSite } from '../fake-core.ts';

// It writes real journal files from text, with no daemon and no privilege.
const WRITER = '/usr/lib/systemd/systemd-journal-remote';
const isMissing = !existsSync(WRITER) && !process.env.CI;

function setUp(journal = {}) {
  const site = agentSite({ journal: [{ name: 'system', directory: 'journal', ...journal }] }, { 'journal/': '' });
  let clock = 0;
  site.record = (entries, { file = 'a.journal', time = Date.now() } = {}) => {
    const input = entries.flatMap(({ MESSAGE, ...fields }) => {
      clock = Math.max(clock + 1, time * 1000);
      const all = {
        __REALTIME_TIMESTAMP: clock,
        __MONOTONIC_TIMESTAMP: clock,
        _BOOT_ID: 'ab'.repeat(16),
        PRIORITY: 3,
        _PID: 7,
        _SYSTEMD_UNIT: 'app.service',
        ...fields,
      };
      const message = Buffer.from(MESSAGE);
      const length = Buffer.alloc(8);
      length.writeUInt32LE(message.length);
      const text = Object.entries(all)
        .map(([name, value]) => `${name}=${value}\n`)
        .join('');
      return [Buffer.from(`${text}MESSAGE\n`), length, message, Buffer.from('\n\n')];
    });
    execFileSync(WRITER, [`--output=${site.path('journal', file)}`, '-'], {
      input: Buffer.concat(input),
      stdio: 'pipe',
    });
  };
  site.record([{ MESSAGE: 'before the first start' }], { time: Date.now() - 60_000 });
  return site;
}

describe.skipIf(isMissing)('the systemd journal (needs: apt-get install systemd-journal-remote)', () => {
  it('raises the entries of the chosen units and levels as they come, with their stack traces', async () => {
    const site = setUp({ units: ['app'], fault: true, match: 'Exception|caf' });
    await site.start();
    site.record([
      { MESSAGE: 'Exception, but only a warning', PRIORITY: 4 },
      { MESSAGE: 'Exception of another unit', _SYSTEMD_UNIT: 'other.service' },
      { MESSAGE: 'no match' },
      { MESSAGE: 'failed' },
      { MESSAGE: 'java.lang.IndexOutOfBoundsException: 3' },
      { MESSAGE: '\tat a.B.c(B.java:1)' },
      { MESSAGE: Buffer.from('caf\xe9\nsecond line', 'latin1'), PRIORITY: 2 },
    ]);
    await site.core.raised('café');
    expect(site.core.events).toMatchObject([
      {
        title: 'failed',
        contents: 'failed\njava.lang.IndexOutOfBoundsException: 3\n\tat a.B.c(B.java:1)',
        source: 'journal:system',
        fault: true,
        fields: { unit: 'app.service', pid: '7', priority: '3' },
      },
      { contents: 'café\nsecond line' },
    ]);
  });

  it('gives no all-clear at a restart while the journal still cannot be read', async () => {
    const site = setUp({ directory: 'nowhere' });
    site.core.marks.set('outage:test:journal system', '1');
    const agent = await site.start();
    await until(() => agent.status().problems.length > 0);
    expect(site.core.titles()).toEqual([]);
  });

  it("makes no event of another dropgate's lines, but does of systemd's about it", async () => {
    const site = setUp();
    await site.start();
    site.record([
      { MESSAGE: 'an event', SYSLOG_IDENTIFIER: 'dropgate' },
      { MESSAGE: 'another', SYSLOG_IDENTIFIER: 'branch', _CMDLINE: '/usr/bin/node /opt/dist/dropgate.js run -c x' },
      { MESSAGE: 'dropgate.service: Failed', SYSLOG_IDENTIFIER: 'systemd', _PID: 1 },
    ]);
    await site.core.raised('dropgate.service: Failed');
    expect(site.core.events).toHaveLength(1);
  });

  it('loses and repeats nothing across an outage and a restart, though the last entry read has been cleared away', async () => {
    const site = setUp();
    const agent = await site.start();
    const many = Array.from({ length: 2500 }, (_, index) => `n${index}`);
    site.core.away = 'answers';
    site.record(many.map((MESSAGE) => ({ MESSAGE })));
    await until(() => agent.status().problems.join().includes('journal system is held up'));
    site.core.away = false;
    await site.core.raised('n2499');
    await agent.stop();
    rmSync(site.path('journal/a.journal'));
    site.record([{ MESSAGE: 'while down' }, { MESSAGE: 'also' }], { file: 'b.journal' });
    expect(await (await site.start({ once: true })).drained(60_000)).toEqual({ left: [] });
    expect(site.core.titles()).toEqual([...many, 'while down', 'also']);
  });

  it('reads what was written before a reboot', async () => {
    const site = setUp();
    await (await site.start()).stop();
    site.record([{ MESSAGE: 'last words' }]);
    site.record([{ MESSAGE: 'after the boot', _BOOT_ID: 'cd'.repeat(16) }], { file: 'b.journal' });
    await site.start();
    await site.core.raised('after the boot');
    expect(site.core.titles()).toEqual(['last words', 'after the boot']);
  });

  it('passes on what journalctl says when it cannot read', async () => {
    const site = setUp({ directory: 'nowhere' });
    const { left } = await (await site.start({ once: true })).drained(60_000);
    expect(left).toEqual([expect.stringMatching(/journal system.*journalctl says: .*No such file/)]);
    expect(site.core.events).toMatchObject([{ title: 'SourceUnavailable', fault: true }]);
  });
});

it('says so when there is no journalctl', async () => {
  const site = agentSite({ journal: [{ name: 'system', directory: 'journal' }] });
  vi.stubEnv('PATH', site.path('in'));
  onTestFinished(() => vi.unstubAllEnvs());
  const { left } = await (await site.start({ once: true })).drained(60_000);
  expect(left).toEqual([expect.stringContaining('There is no journalctl on the PATH')]);
});
