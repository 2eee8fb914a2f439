import { createHmac } from 'node:crypto';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { scrubber } from '../../src/base/secrets.ts';
import { channelFor, sendMessage } from '../../src/notify/channels.ts';
import { until } from '../support/wait.ts';
import {
  brokenServer,
  brokenTlsRelay,
  certificate,
  channel,
  mailServer,
  syslogServer,
  webhookServer,
} from './receivers.ts';

const NAME = 'é "a"\r\nBcc: other@example.com\r\n\r\n.\r\n<!channel> @here ``` =?utf-8?q?x?= \x1b[2J.csv';

function message(text = 'a.csv failed') {
  const item = { time: 0, title: 'ProcessFailed', subject: text, body: text, fields: { file: text }, fault: true };
  return { id: 'id-1', node: 'n1', count: 1, fault: true, titles: [{ title: item.title, count: 1 }], items: [item] };
}
const send = (settings, text, secrets = []) => sendMessage(settings, message(text), scrubber(secrets));
const failure = (...args) =>
  send(...args).then(
    () => expect.fail('it was sent'),
    (fault) => fault,
  );

describe('mail', () => {
  const onAuth = ({ username, password }, _session, done) =>
    password === 'p@ss word' ? done(null, { user: username }) : done(new Error(`Bad password ${password}`));

  it('keeps a name as text in the subject and the body', async () => {
    const { mails, url } = await mailServer();
    await send(channel(url, { from: 'Agent <agent@example.com>' }), NAME);
    expect(mails).toHaveLength(1);
    expect(mails[0].to).toEqual(['ops@example.com']);
    expect(mails[0].headers).not.toHaveProperty('bcc');
    expect(mails[0].headers).toMatchObject({
      from: 'Agent <agent@example.com>',
      'message-id': '<id-1@dropgate.invalid>',
      'content-type': 'text/plain; charset=utf-8',
    });
    expect(mails[0].subject).toContain('[dropgate n1] é "a"\\x0d\\nBcc: other@example.com');
    expect(mails[0].subject).not.toContain('=?');
    expect(mails[0].text).toContain(
      'é "a"\nBcc: other@example.com\n\n.\n<!channel> @here ``` =?utf-8?q?x?= \\x1b[2J.csv',
    );
  });

  it.each([false, true])('logs in over verified TLS (from the first byte: %s)', async (secure) => {
    const { file, pair } = certificate();
    const { mails, url } = await mailServer({ ...pair, secure, onAuth, authOptional: false });
    const withLogin = url.replace('//', '//me:p%40ss%20word@');
    expect((await failure(channel(withLogin))).message).toMatch(/self.signed/);
    await send(channel(withLogin, { ca: file }));
    expect(mails).toMatchObject([{ secure: true, user: 'me' }]);
  });

  it('sends no password to a server without STARTTLS', async () => {
    const logins = [];
    const { url } = await mailServer({ allowInsecureAuth: true, onAuth: (login) => logins.push(login) });
    expect((await failure(channel(url, { user: 'me', password: 'secret' }))).message).toContain('must offer STARTTLS');
    expect(logins).toEqual([]);
  });

  it('encrypts to a relay with a certificate of its own making, where TLS is optional', async () => {
    const { mails, url } = await mailServer(certificate().pair);
    await send(channel(url));
    await send(channel(url, { tls: 'off' }));
    expect(mails.map(({ secure }) => secure)).toEqual([true, false]);
  });

  it('reports a wrong password without repeating it', async () => {
    const { file, pair } = certificate();
    const { url } = await mailServer({ ...pair, onAuth });
    const fault = await failure(channel(url, { ca: file, user: 'me', password: 'wrong-one' }), 'x', ['wrong-one']);
    expect(fault.retryable).toBe(false);
    expect(fault.message).toMatch(/Bad password \*\*\*\. Check user and password/);
  });

  it('retries a 4xx answer, but not a 5xx one or a mail that some have got', async () => {
    const onRcptTo = ({ address }, _session, done) => {
      const responseCode = Number.parseInt(address, 10);
      done(responseCode ? Object.assign(new Error('No'), { responseCode }) : undefined);
    };
    const { mails, url } = await mailServer({ onRcptTo });
    expect((await failure(channel(url, { to: ['451@example.com'] }))).retryable).toBe(true);
    expect((await failure(channel(url, { to: ['550@example.com'] }))).retryable).toBe(false);
    const partly = await failure(channel(url, { to: ['550@example.com', 'ok@example.com'] }));
    expect(partly).toMatchObject({ retryable: false, message: expect.stringContaining('refused 550@example.com') });
    expect(mails).toMatchObject([{ to: ['ok@example.com'] }]);
  });

  it('tries again if any address was only put off', async () => {
    const onRcptTo = ({ address }, _session, done) =>
      done(Object.assign(new Error('No'), { responseCode: Number.parseInt(address, 10) }));
    const { url } = await mailServer({ onRcptTo });
    expect((await failure(channel(url, { to: ['450@example.com', '550@example.com'] }))).retryable).toBe(true);
  });

  it.each(['454 Not now', '220 Go on\r\n'])(
    'sends in the clear after STARTTLS fails with %j, where it may',
    async (answer) => {
      const relay = await brokenTlsRelay(answer);
      await failure(channel(relay.url, { tls: 'required' }));
      await failure(channel(relay.url, { tls: 'optional', user: 'me', password: 'secret' }));
      expect(relay.lines.filter((line) => /^(AUTH|MAIL)/.test(line))).toEqual([]);
      await send(channel(relay.url));
      expect(relay.lines.filter((line) => line === '.')).toHaveLength(1);
    },
  );

  it("waits for a slow greeting as long as the channel's time-out", async () => {
    vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'], shouldAdvanceTime: true });
    onTestFinished(() => void vi.useRealTimers());
    const onConnect = (_session, greet) => {
      vi.advanceTimersByTime(45_000);
      greet();
    };
    const { mails, url } = await mailServer({ onConnect, socketTimeout: 600_000 });
    await send(channel(url, { timeoutMs: 90_000 }));
    expect(mails).toHaveLength(1);
  });

  it('reaches a bare address through the first mail channel, or says that there is none', () => {
    const hook = channel('https://hooks.example/x');
    const notify = { ops: hook, mail: channel('smtp://mail.example:587', { name: 'mail' }) };
    expect(channelFor('me@example.com', { notify })).toMatchObject({ name: 'mail', to: ['me@example.com'] });
    expect(channelFor('Night, Shift <me@example.com>', { notify }).to).toEqual(['me@example.com']);
    expect(() => channelFor('me@example.com', { notify: { ops: hook } })).toThrow('There is no mail channel');
    expect(() => channelFor('constructor', { notify })).toThrow('It has ops, mail.');
  });
});

describe('webhooks', () => {
  it.each([
    ['plain-secret', 'plain-secret'],
    [`whsec_${btoa('key bytes')}`, 'key bytes'],
  ])('posts JSON that is signed with %s', async (secret, key) => {
    const hook = await webhookServer();
    await send(channel(hook.url.replace('//', '//me:pw@'), { secret, headers: { 'X-Team': 'files' } }), NAME);
    const [{ headers, body, json }] = hook.requests;
    const signature = createHmac('sha256', key).update(`id-1.${headers['webhook-timestamp']}.${body}`).digest('base64');
    expect(headers).toMatchObject({
      'webhook-id': 'id-1',
      'webhook-signature': `v1,${signature}`,
      'x-team': 'files',
      authorization: `Basic ${btoa('me:pw')}`,
    });
    expect(json).toMatchObject({ id: 'id-1', type: 'notification', node: 'n1', fault: true, count: 1 });
    expect(json.items).toMatchObject([{ time: '1970-01-01T00:00:00.000Z', contents: NAME, fields: { file: NAME } }]);
  });

  it('gives chat tools one code block that a name cannot leave', async () => {
    const hook = await webhookServer();
    await send(channel(hook.url, { format: 'chat' }), NAME);
    const { text, ...rest } = hook.accepted[0];
    expect(rest).toEqual({});
    expect(text.split('```')).toEqual(['', expect.stringContaining('&lt;!channel&gt;'), '']);
    expect(text).not.toMatch(/<|@here/);
  });

  it.each([
    [503, true],
    [429, true],
    [400, false],
    [307, false],
  ])('asks once when the answer is %i, and may retry: %s', async (answer, retryable) => {
    const hook = await webhookServer({ answer });
    const fault = await failure(channel(hook.url));
    expect(fault).toMatchObject({ retryable, message: expect.stringContaining(`it answered ${answer}`) });
    expect(fault.message).not.toContain('/hook');
    expect(hook.requests).toHaveLength(1);
  });

  it('verifies the certificate, and sends no secret', async () => {
    const { file, pair } = certificate();
    const hook = await webhookServer({ pair });
    expect((await failure(channel(hook.url))).message).toMatch(/self.signed/);
    await send(channel(hook.url, { ca: file }), 'hunter22 at sftp://me:other@host/', ['hunter22']);
    expect(hook.accepted[0].subject).toBe('*** at sftp://me:***@host/');
    expect(hook.requests[0].body).not.toMatch(/hunter22|other/);
  });
});

describe('syslog', () => {
  const record = `<155>1 1970-01-01T00:00:00.000Z n1 dropgate ${process.pid} ProcessFailed - \ufeffProcessFailed: é\\n<0>1 b`;

  it.each([
    ['udp', record],
    ['tcp', `${record}\n`],
    ['tls', `${Buffer.byteLength(record)} ${record}`],
  ])('sends one record over %s', async (kind, expected) => {
    const { file, pair } = certificate();
    const { received, url } = await syslogServer(kind, pair);
    await send(channel(url, { facility: 'local3', ca: file }), 'é\n<0>1 b');
    await until(() => received.length > 0);
    expect(received).toEqual([expected]);
  });

  it('fits a long text into a datagram', async () => {
    const { received, url } = await syslogServer('udp');
    await send(channel(url), `${'€'.repeat(50_000)}the end`);
    await until(() => received.length > 0);
    expect(Buffer.byteLength(received[0])).toBeLessThanOrEqual(2048);
    expect(received[0]).toMatch(/^<27>1 [^\ufffd]*the end$/);
  });

  it('verifies the certificate', async () => {
    const { url } = await syslogServer('tls', certificate().pair);
    expect((await failure(channel(url))).message).toMatch(/self.signed/);
  });
});

describe.each(['smtp', 'smtps', 'http', 'syslog+tls'])('%s', (scheme) => {
  it('gives up on a silent server at the time-out, to try again later', async () => {
    const fault = await failure(
      channel(`${scheme}://127.0.0.1:${await brokenServer({ silent: true })}`, { timeoutMs: 100 }),
    );
    expect(fault).toMatchObject({ retryable: true, message: expect.stringContaining('no answer within 100 ms') });
  });

  it('tries again after a cut connection', async () => {
    expect((await failure(channel(`${scheme}://127.0.0.1:${await brokenServer()}`))).retryable).toBe(true);
  });
});
