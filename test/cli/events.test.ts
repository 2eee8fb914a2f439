import { describe, expect, it } from 'vitest';
import { mailServer, syslogServer, webhookServer } from '../notify/receivers.ts';
import { site } from '../support/program.ts';

describe('event and events', () => {
  it('keep an event while nothing runs, and show its text without obeying it', async () => {
    const here = await site();
    const contents = '=1+1 é\r\n\tat \x1b[2JOrders\r\n';
    const input = Buffer.from(`\ufeff${contents}`, 'utf16le');
    await here.run(['event', 'Other']);
    await here.run(['event', 'Backup\nFailed', '--fault', '--field', 'job=a=b', '--contents-file', '-'], { input });
    expect(await here.json(['events', '--faults'])).toMatchObject([
      { title: 'Backup\nFailed', contents: contents.replaceAll('\r', ''), fields: { job: 'a=b' }, handled: false },
    ]);
    const [table, full, csv] = await Promise.all(
      [[], ['--full'], ['--csv']].map((more) => here.run(['events', 'backup', ...more])),
    );
    expect(table.stdout).toMatch(/^TIME.*\n.*Backup\\nFailed \(fault\) +waits for dropgate to run +=1\+1 é\n$/);
    expect(full.stdout).toContain('    job: a=b\n    | =1+1 é\n    |     at \\x1b[2JOrders\n');
    expect(csv.stdout).toContain(`"'=1+1 é`);
  });

  it('say so when long contents lose their middle', async () => {
    const here = await site({}, { 'trace.txt': `top\n${'at x\n'.repeat(50_000)}root cause` });
    const { code, stderr } = await here.run(['event', 'Long', '--contents-file', here.path('trace.txt')]);
    expect([code, stderr]).toEqual([0, expect.stringContaining('middle is left out')]);
    expect((await here.json(['events']))[0].contents).toMatch(/^top\n.*bytes left out.*root cause$/s);
  });

  it.each([
    [['event', ' '], 2, 'needs a title'],
    [['event', 'A', '--field', 'job'], 2, 'name=value'],
    [['event', 'A', '--contents-file', 'no-such.txt'], 1, 'no-such.txt: it does not exist'],
    [['event', 'A', '--contents-file', '/dev/zero'], 2, 'too large'],
  ])('refuse %j', async (words, code, cause) => {
    const here = await site();
    expect(await here.run(words)).toMatchObject({ code, stderr: expect.stringContaining(cause) });
  });
});

describe('notify test', () => {
  it('reaches each kind of channel and a bare address, and creates no state', async () => {
    const [mail, hook, syslog] = [await mailServer(), await webhookServer(), await syslogServer('tcp')];
    const here = await site({
      notify: { mail: { url: mail.url }, hook: { url: hook.url }, siem: { url: syslog.url } },
    });
    const results = await Promise.all(
      ['me@example.com', 'hook', 'siem'].map((name) => here.run(['notify', 'test', name])),
    );
    expect(results).toMatchObject(Array(3).fill({ code: 0, stdout: expect.stringContaining('Sent a test message') }));
    expect(mail.mails).toMatchObject([{ to: ['me@example.com'], subject: '[dropgate test] Test notification' }]);
    expect(hook.accepted).toMatchObject([{ node: 'test', fault: false }]);
    expect(syslog.received).toEqual([expect.stringContaining('TestNotification')]);
    expect(here.has('state')).toBe(false);
  });

  it('exits with 1 and the cause for a channel that fails, and with 2 for an unknown one', async () => {
    const hook = await webhookServer({ answer: 403 });
    const here = await site({ notify: { ops: { url: hook.url } } });
    const { code, stdout } = await here.run(['notify', 'test', 'ops', '--json']);
    expect([code, JSON.parse(stdout)]).toMatchObject([1, { sent: false, error: expect.stringContaining('403') }]);
    for (const verb of ['test', 'retry']) {
      expect(await here.run(['notify', verb, 'opps'])).toMatchObject({
        code: 2,
        stderr: expect.stringContaining('It has ops.'),
      });
    }
  });
});
