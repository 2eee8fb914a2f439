import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished } from 'vitest';
import { scrubber } from '../../src/base/secrets.ts';
import { sendMessage } from '../../src/notify/channels.ts';
import { hasProxies, proxies } from '../support/forward-proxies.mjs';
import { scratch } from '../support/scratch.ts';
import { certificate, channel, httpServer, mailServer, webhookServer } from './receivers.ts';

const HOSTILE = '<!channel> @everyone [a](https://example.com) ``` {{DATE(2020-01-01T00:00:00Z)}}';
const item = (title, fields = {}, text = title, fault = true) => ({
  time: 0,
  title,
  subject: text,
  body: text,
  fields,
  fault,
});
const message = (...items) => ({
  id: 'id-1',
  node: 'n1',
  count: items.length,
  fault: items.some(({ fault }) => fault),
  titles: [{ title: items[0].title, count: items.length }],
  items,
});
const send = (settings, ...items) => sendMessage(settings, message(...items), scrubber([]));

async function posted(format, ...items) {
  const hook = await webhookServer();
  await send(channel(`${hook.url}/webhooks/1`, { format, routingKey: 'key' }), ...items);
  return hook.requests;
}

describe.each([
  ['a short', HOSTILE],
  ['a long', `${HOSTILE} ${'€"&'.repeat(30_000)}`],
  ['a many-lined', `${HOSTILE}${'\nx'.repeat(30_000)}`],
])('%s text', (_, text) => {
  const news = item('ProcessFailed', { number: 7 }, text);

  it("keeps to Slack's limits, and calls nobody", async () => {
    const [{ json, body }] = await posted('slack', news);
    expect(json.blocks.map(({ type, text }) => [type, text.type])).toEqual([
      ['header', 'plain_text'],
      ['section', 'plain_text'],
    ]);
    expect(json.blocks[0].text.text.length).toBeLessThanOrEqual(150);
    expect(json.blocks[1].text.text.length).toBeLessThanOrEqual(3000);
    expect(json.text).toContain('&lt;!channel&gt;');
    expect(body).not.toContain('<!');
  });

  it("keeps to Discord's limit, calls nobody, and asks for the verdict", async () => {
    const [{ json, path }] = await posted('discord', news);
    expect(json.content.length).toBeLessThanOrEqual(2000);
    expect(json.content.split('```')).toHaveLength(3);
    expect([path, json.allowed_mentions]).toEqual(['/hook/webhooks/1?wait=true', { parse: [] }]);
  });

  it("is a card within Teams's limit, with no Markdown", async () => {
    const [{ json, body }] = await posted('teams', news);
    expect(Buffer.byteLength(body)).toBeLessThan(28_000);
    expect(json).toMatchObject({
      type: 'message',
      attachments: [{ contentType: 'application/vnd.microsoft.card.adaptive', content: { type: 'AdaptiveCard' } }],
    });
    const runs = json.attachments[0].content.body.flatMap(({ inlines }) => inlines);
    expect(new Set(runs.map(({ type }) => type))).toEqual(new Set(['TextRun']));
    expect(runs[1].text).toContain('[a](https://example.com)');
    expect(body).not.toContain('{{');
  });

  it("keeps to PagerDuty's limits", async () => {
    const [{ json }] = await posted('pagerduty', news);
    expect(json).toMatchObject({
      routing_key: 'key',
      event_action: 'trigger',
      payload: { source: 'n1', severity: 'error' },
    });
    expect(json.payload.summary.length).toBeLessThanOrEqual(1024);
    expect(json.dedup_key).toMatch(/^.{1,255}$/);
  });
});

it('opens one alert for a storm, and keeps the last word on each partner', async () => {
  const failures = Array.from({ length: 50 }, (_, number) => item('ProcessFailed', { number }));
  const [bank, shop] = [{ partner: 'bank' }, { partner: 'shop' }];
  const outages = [item('PartnerDown', bank), item('PartnerDown', shop), item('PartnerUp', bank, 'up', false)];
  const sent = (await posted('pagerduty', ...failures, ...outages)).map(({ json }) => json);
  expect(sent.map(({ event_action, payload }) => [event_action, payload?.class])).toEqual([
    ['trigger', 'Digest'],
    ['resolve', undefined],
    ['trigger', 'PartnerDown'],
  ]);
  expect(sent[1].dedup_key).toBe((await posted('pagerduty', outages[0]))[0].json.dedup_key);
  expect(sent[1].dedup_key).not.toBe(sent[2].dedup_key);
});

it.each([
  [{ body: { message: 'Unknown Webhook' } }, '404 Not Found: {"message":"Unknown Webhook"}'],
  [{ body: '<h1>No such\n\x1bhook</h1>', headers: { 'content-type': 'text/html' } }, 'Not Found: No such \\x1bhook'],
  [{ body: 'x'.repeat(5_000_000) }, 'bytes left out'],
])('shows the reason that a server gives (%#)', async (answer, reason) => {
  const { url } = await httpServer(() => ({ status: 404, ...answer }));
  await expect(send(channel(url), item('Boom'))).rejects.toThrow(reason);
});

describe.skipIf(!hasProxies())('a webhook behind a proxy', () => {
  it.each(Object.keys(proxies))('goes through %s, and not past it', async (name) => {
    const proxy = await proxies[name]({ user: 'me', password: 'right' });
    onTestFinished(proxy.stop);
    const { file, pair } = certificate();
    const hook = await webhookServer({ pair });
    const via = (url) => send(channel(hook.url, { ca: file, proxy: url }), item('Boom'));
    await expect(via(proxy.url.replace('right', 'wrong'))).rejects.toThrow('proxy');
    await via(proxy.url);
    expect(hook.accepted).toHaveLength(1);
  });
});

describe('mail with OAuth 2', () => {
  async function setUp(grant, more) {
    const valid = new Set();
    const service = await httpServer(({ text }) => {
      const answer = grant(Object.fromEntries(new URLSearchParams(text)));
      if (!answer) return { status: 400, body: { error: 'invalid_grant', error_description: 'It has expired' } };
      const access_token = `access-${service.requests.length}`;
      valid.add(access_token);
      return { body: { access_token, token_type: 'Bearer', ...answer } };
    });
    const onAuth = ({ username, accessToken }, _session, done) =>
      valid.has(accessToken) ? done(null, { user: username }) : done(new Error(`Bad token ${accessToken}`));
    const { file, pair } = certificate();
    const { mails, url } = await mailServer({ ...pair, onAuth, authMethods: ['XOAUTH2'], authOptional: false });
    const state = scratch();
    const oauth = { tokenUrl: service.url, clientId: 'app', keptIn: { state }, ...more };
    const mail = () => send(channel(url, { ca: file, user: 'agent@example.com', oauth }), item('Boom'));
    return { mail, mails, service, valid, folder: join(state, 'oauth') };
  }

  it('logs in by client credentials, and gets a new token only when the old one is refused', async () => {
    const wanted = { grant_type: 'client_credentials', client_id: 'app', client_secret: 's&=+ t', scope: 'a b' };
    const { mail, mails, service, valid } = await setUp(() => ({ expires_in: 3600 }), {
      clientSecret: 's&=+ t',
      scope: 'a b',
    });
    await mail();
    await mail();
    expect(service.requests.map(({ text }) => Object.fromEntries(new URLSearchParams(text)))).toEqual([wanted]);
    valid.clear();
    await expect(mail()).rejects.toMatchObject({ retryable: true, message: expect.stringContaining('Bad token ***') });
    await mail();
    expect(mails).toMatchObject(Array(3).fill({ user: 'agent@example.com', headers: { from: 'agent@example.com' } }));
  });

  it('keeps each new refresh token, for its owner alone, and says why one is refused', async () => {
    let good = 'refresh';
    const grant = ({ grant_type, refresh_token }) => {
      if (grant_type !== 'refresh_token' || refresh_token !== good) return undefined;
      good += '+';
      return { refresh_token: good, expires_in: 1 };
    };
    const { mail, mails, folder } = await setUp(grant, { refreshToken: 'refresh' });
    for (let count = 0; count < 3; count++) await mail();
    expect([mails.length, good]).toEqual([3, 'refresh+++']);
    expect(readdirSync(folder).map((name) => statSync(join(folder, name)).mode & 0o777)).toEqual([0o600]);
    good = 'another';
    await expect(mail()).rejects.toMatchObject({
      retryable: false,
      message: expect.stringContaining('It has expired'),
    });
  });
});
