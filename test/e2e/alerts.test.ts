import { renameSync, rmSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { httpServer, webhookServer } from '../notify/receivers.ts';
import { site } from '../support/program.ts';
import { until } from '../support/wait.ts';

describe('a dead channel', () => {
  it('is told of through another, before run --once exits', async () => {
    const [dead, other] = [await webhookServer({ answer: 410 }), await webhookServer()];
    const place = await site({
      notify: { dead: { url: dead.url }, other: { url: other.url } },
      rules: [{ name: 'fallback', when: { title: 'NotificationFailed' }, notify: 'other' }],
      error: { notify: 'dead' },
    });
    await place.run(['event', 'Boom', '--fault']);
    await place.run(['run', '--once']);
    expect(other.accepted).toMatchObject([
      { items: [{ contents: expect.stringMatching(/410 Gone\nNot sent: Boom/) }] },
    ]);
  });

  it('and another do not tell of each other without end', async () => {
    const { url, requests } = await webhookServer({ answer: 410 });
    const place = await site({ notify: { a: { url }, b: { url } }, error: { notify: ['a', 'b'] } });
    await place.run(['event', 'Boom', '--fault']);
    for (let runs = 0; runs < 3; runs++) await place.run(['run', '--once']);
    expect(requests).toHaveLength(4);
  });
});

it('resolves a PagerDuty alert when its fault ends, with no rule for that, also after a restart', async () => {
  const { url, accepted } = await webhookServer();
  const pager = { url, format: 'pagerduty', routingKey: 'k'.repeat(32), digest: '0s' };
  const settings = { notify: { pager }, error: { notify: 'pager' }, default: { send: 'out/', ifExists: 'fail' } };
  const place = await site(settings, { 'in/a': 'new', 'out/a': 'old' });
  const open = () =>
    [...new Map(accepted.map((event) => [event.dedup_key, event])).values()].flatMap(
      ({ payload }) => payload?.class ?? [],
    );
  const opened = (...titles) =>
    until(
      () => `${open()}` === `${titles}`,
      () => `${titles}, not ${open()}`,
    );
  const first = await place.start();
  await opened('ProcessFailed');
  place.configure({ ...settings, wacth: [] });
  await opened('ProcessFailed', 'ConfigRejected');
  place.configure(settings);
  await opened('ProcessFailed');
  renameSync(place.path('in'), place.path('away'));
  await opened('ProcessFailed', 'WatchUnavailable');
  await first.stop();
  renameSync(place.path('away'), place.path('in'));
  await place.start();
  await opened('ProcessFailed');
  rmSync(place.path('out/a'));
  await place.run(['retry', '1']);
  await opened();
  expect(accepted).toHaveLength(6);
}, 90_000);

describe('the heartbeat', () => {
  it('comes while dropgate runs, follows a reload, and logs a refusal without its secret', async () => {
    const secret = '/0b0f6c1e-5a52-4c0e-9d6e-3f1f0a7c2b11';
    const monitor = await httpServer(({ path }) => ({ status: path === secret ? 404 : 200 }));
    const place = await site({ heartbeat: { url: `${monitor.url}/ping?up`, every: '100ms' } });
    const agent = await place.start();
    await until(() => monitor.requests.length >= 3);
    expect(monitor.requests[0]).toMatchObject({ method: 'GET', path: '/ping?up' });
    place.configure({ heartbeat: { url: monitor.url + secret, every: '1h' } });
    await agent.logged(`Cannot send the heartbeat to ${monitor.url}: it answered 404`);
    expect(agent.output()).not.toContain(secret);
  });

  it('is not sent while the core is away', async () => {
    const monitor = await httpServer();
    const core = await httpServer(() => ({ status: 503 }));
    const place = await site({
      core: { url: core.url, token: 'token' },
      heartbeat: { url: monitor.url, every: '100ms' },
    });
    await (await place.start()).logged('No heartbeat is sent');
    expect(monitor.requests).toEqual([]);
  });

  it('is sent by run --once only if nothing failed', async () => {
    const { url, requests } = await httpServer();
    const place = await site({ heartbeat: { url }, default: { send: 'out/', ifExists: 'fail' } }, { 'out/a': 'old' });
    await place.run(['run', '--once']);
    place.write({ 'in/a': 'new' });
    expect([(await place.run(['run', '--once'])).code, requests.length]).toEqual([1, 1]);
  });
});

it.each([
  [{ url: 'https://pager.example/', format: 'pagerduty' }, 'needs "routingKey"'],
  [{ url: 'https://prod.westeurope.logic.azure.com/x' }, 'probably needs "format: teams"'],
  [
    { url: 'smtp://mail.example', oauth: { tokenUrl: 'https://id.example', clientId: 'a', clientSecret: 'hidden' } },
    'needs "user"',
  ],
  [
    {
      url: 'smtp://mail.example',
      user: 'a',
      oauth: { tokenUrl: 'http://id.example', clientId: 'a', clientSecret: 'hidden' },
    },
    'overheard',
  ],
  [{ url: 'snmp://noc.example', user: 'a', password: 'hidden' }, 'at least 8'],
  [{ url: 'snmp://noc.example', user: 'a', privacyPassword: 'hidden-one' }, 'needs "password"'],
])('check remarks on the channel %j', async (ops, remark) => {
  const { stdout, stderr } = await (await site({ notify: { ops } })).run(['check']);
  expect(stdout + stderr).toContain(remark);
  expect(stdout + stderr).not.toContain('hidden');
});
