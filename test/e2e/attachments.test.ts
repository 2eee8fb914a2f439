import { randomBytes } from 'node:crypto';
import { readdirSync } from 'node:fs';
import { describe, expect, it, onTestFinished } from 'vitest';
import { mailServer, webhookServer } from '../notify/receivers.ts';
import { site } from '../support/program.ts';
import { scratch } from '../support/scratch.ts';
import { hasSshd, startSshd } from '../support/sshd.mjs';
import { until } from '../support/wait.ts';

const BYTES = Buffer.concat([Buffer.from('a\nb\r\n.\r'), randomBytes(3000)]);
const attached = ({ raw }) =>
  [...raw.matchAll(/Content-Disposition: attachment.*?\r\n\r\n(.*?)\r\n--/gs)].map(([, text]) =>
    Buffer.from(text, 'base64'),
  );
const notify = { to: 'mail', attach: true };
const channels = (url, more) => ({ mail: { url, to: ['ops@example.com'], ...more } });

describe('a mail with attach', () => {
  it.each([
    ['is deleted', { send: 'out/', onSuccess: 'delete' }],
    ['is archived', { send: 'out/', onSuccess: { move: 'sent/' } }],
    ['is removed by a Process that then fails', { process: 'p.cdp', args: '&F=%FA_FILE_FOUND.' }],
  ])('carries a file that %s, which then leaves custody or stays for a retry', async (_, rule) => {
    const { mails, url } = await mailServer();
    const files = { 'in/a.txt': BYTES, 'p.cdp': 'p process\ns run task sysopts="rm &F; exit 8"' };
    const place = await site({ notify: channels(url), default: { ...rule, notify } }, files);
    for (let runs = 0; runs < 2; runs++) await place.run(['run', '--once']);
    expect([mails.map(attached), place.list('in')]).toEqual([[[BYTES]], []]);
    expect(mails[0].raw).toContain('filename=a.txt');
    expect(await place.json(['custody'])).toHaveLength(rule.process ? 1 : 0);
  });

  it('is all that a rule need do', async () => {
    const { mails, url } = await mailServer();
    const place = await site({ notify: channels(url), default: { notify } }, { 'in/Zürich "1".eml': BYTES });
    await place.run(['run', '--once']);
    expect(mails.map(attached)).toEqual([[BYTES]]);
  });

  it.skipIf(!hasSshd())('carries a file that came from a partner, and was deleted there', async () => {
    const [sshd, { mails, url }] = [await startSshd(), await mailServer()];
    onTestFinished(() => sshd.stop());
    const folder = scratch({ 'a.txt': BYTES });
    const place = await site({
      partners: { bank: { ...sshd.partner, url: sshd.partner.url + folder } },
      watch: [{ name: 'bank', path: 'bank:/', settle: '0s' }],
      notify: channels(url),
      default: { send: 'out/', onSuccess: 'delete', notify },
    });
    await place.run(['run', '--once']);
    expect([mails.map(attached), readdirSync(folder), place.list('out')]).toEqual([[[BYTES]], [], ['a.txt']]);
  });

  it('keeps its files through an outage and a kill, and never joins a digest', async () => {
    let isDown = true;
    const onConnect = (_session, done) =>
      done(isDown ? Object.assign(new Error('Later'), { responseCode: 421 }) : undefined);
    const { mails, url } = await mailServer({ onConnect });
    const hook = await webhookServer();
    const names = ['a', 'b', 'c', 'd', 'e'];
    const place = await site(
      {
        notify: { ...channels(url), hook: { url: hook.url } },
        default: { send: 'out/', onSuccess: 'delete', notify: { to: ['mail', 'hook'], attach: true } },
      },
      Object.fromEntries(names.map((name) => [`in/${name}`, name])),
    );
    const agent = await place.start();
    await until(async () => (await place.json(['history', '--state', 'succeeded'])).length === names.length);
    await agent.stop('SIGKILL');
    isDown = false;
    await place.start();
    await until(() => mails.length === names.length);
    expect(mails.flatMap(attached).map(String).sort()).toEqual(names);
    expect(JSON.stringify(hook.accepted)).not.toContain('custody');
  });

  it.each([
    [{}, { maxAttachment: '2kB' }, "a.txt (3.0 kB) is not attached: the channel's maxAttachment is 2.0 kB."],
    [{ size: 2000 }, {}, 'is not attached: the mail server refused it: 552'],
  ])('says so when the file is too large (%#)', async (server, limits, remark) => {
    const { mails, url } = await mailServer(server);
    const place = await site(
      { notify: channels(url, limits), default: { send: 'out/', notify } },
      { 'in/a.txt': BYTES },
    );
    await place.run(['run', '--once']);
    expect([mails.map(attached), place.list('out')]).toEqual([[[]], ['a.txt']]);
    expect(mails[0].text).toContain(remark);
  });

  it.each([
    [{ error: { notify } }, 'is for rules about files'],
    [{ default: { notify: { to: 'hook', attach: true } } }, 'needs a mail channel'],
  ])('is refused by check where it cannot work (%#)', async (settings, cause) => {
    const place = await site({
      notify: { ...channels('smtp://mail.example'), hook: { url: 'https://hook.example' } },
      ...settings,
    });
    expect(await place.run(['check'])).toMatchObject({ code: 2, stderr: expect.stringContaining(cause) });
  });
});
