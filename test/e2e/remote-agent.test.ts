import { once } from 'node:events';
import { symlinkSync } from 'node:fs';
import { createServer } from 'node:http';
import { expect, it, onTestFinished } from 'vitest';
import { apiOf, ask } from '../support/api.ts';
import { startConsumer } from '../support/consumer.ts';
import { hasPostgres, startPostgres } from '../support/postgres.ts';
import { site } from '../support/program.ts';
import { until } from '../support/wait.ts';

const COPY = 'deliver process\ns copy from (file=&F) to (file="out/library-&N" disp=rpl)\npend\n';

/** A core that watches nothing, with a token for its folders in/ and out/. */
async function startCore(settings) {
  const hub = await site({ node: 'hub', watch: [], default: undefined, ...settings }, { 'deliver.cdp': COPY });
  const program = await hub.start();
  const api = apiOf(hub);
  const { token } = await api.as('branch', 'agent', [hub.path('in'), hub.path('out')]);
  const history = async () => (await api.get('/history?limit=1000')).items;
  return { hub, program, api, token, history, consumer: startConsumer(hub.path('out')) };
}

/** An agent on which the core's in/ is mounted elsewhere. */
async function agentOf({ hub, token }, { url = hub.url, ...settings } = {}, files = {}) {
  const watch = [{ name: 'inbox', path: 'share', corePath: hub.path('in'), settle: '0s' }];
  const branch = await site(
    { node: 'branch', core: { url, token }, watch, default: { send: `${hub.path('out')}/` }, ...settings },
    files,
  );
  symlinkSync(hub.path('in'), branch.path('share'));
  return branch;
}

/** Passes requests on to the core, and notes each claim. While `losing`, a claim's reply is dropped. */
async function startRelay(hub) {
  const relay = { claims: [], losing: 0, wasTooLarge: false };
  const server = createServer(async (request, response) => {
    const body = Buffer.concat(await request.toArray()).toString() || undefined;
    const { method, headers } = request;
    const reply = await ask(hub.url + request.url, { method, headers, body }).catch(() => undefined);
    relay.wasTooLarge ||= reply?.status === 413;
    const isClaim = request.url.endsWith('/claim');
    if (isClaim) relay.claims.push({ outcomes: reply?.body.results?.map((one) => one.outcome) });
    if (!reply || (isClaim && relay.losing-- > 0)) return response.destroy();
    response.writeHead(reply.status, { 'content-type': 'application/json' }).end(reply.text);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => server.close().closeAllConnections());
  return Object.assign(relay, { url: `http://127.0.0.1:${server.address().port}` });
}

const drop = (hub, names) => hub.write(Object.fromEntries(names.map((name) => [`in/${name}`, name])));
const numbered = (count) => Array.from({ length: count }, (_, index) => `f${index}.csv`).sort();
const settled = (api) => until(async () => Object.values((await api.get('/status')).queue).every((n) => n === 0));

it('delivers each file once from two agents that mount the share in different places, in batches', async () => {
  const core = await startCore({ api: { maxBody: '20KB' } });
  const relay = await startRelay(core.hub);
  const names = numbered(300);
  drop(core.hub, names);
  const sites = [await agentOf(core, { url: relay.url }), await agentOf(core, { node: 'annex' })];
  await sites[0].start();
  // A batch is over the core's limit, which the agent learns from the 413.
  await until(() => relay.wasTooLarge);
  await sites[1].start();
  await core.consumer.got(300);
  drop(core.hub, ['later.csv']);
  await core.consumer.got('later.csv');

  const status = await until(async () => {
    const now = await core.api.get('/status');
    const agents = now.members.filter(({ role, watches }) => role === 'agent' && watches[0]?.waitingCount === 0);
    return agents.length === 2 && now;
  });
  expect(status.members.map(({ node }) => node).sort()).toEqual(['annex', 'branch', 'hub']);
  await settled(core.api);
  expect(core.consumer.paths()).toEqual([...names, 'later.csv']);
  const history = await core.history();
  expect(history).toHaveLength(301);
  expect(history[0]).toMatchObject({ source: core.hub.path('in/later.csv'), submitter: 'token:branch' });
  expect(relay.claims.length).toBeLessThan(60);
  expect((await sites[0].json(['history', 'later'])).map(({ state }) => state)).toEqual(['succeeded']);
});

it('makes no second Process when a reply is lost and the agent asks again', async () => {
  const core = await startCore();
  const relay = await startRelay(core.hub);
  relay.losing = 2;
  await (await agentOf(core, { url: relay.url })).start();
  drop(core.hub, ['pay.csv']);
  await until(() => relay.claims.some(({ outcomes }, index) => index >= 2 && outcomes[0] === 'already-claimed'));
  await core.consumer.got('pay.csv');
  await settled(core.api);
  expect(relay.claims[0].outcomes).toEqual(['accepted']);
  expect(await core.history()).toHaveLength(1);
  expect(core.consumer.texts('pay.csv')).toEqual(['pay.csv']);
});

it('loses nothing while the core is away, also when the agent starts without it', async () => {
  const core = await startCore();
  const branch = await agentOf(core);
  const first = await branch.start();
  drop(core.hub, ['a.csv']);
  await core.consumer.got('a.csv');
  await core.program.stop('SIGKILL');
  drop(core.hub, ['b.csv']);
  await first.logged('Cannot reach the core');
  expect(await branch.run(['status'])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('Cannot reach the core'),
  });

  const again = await core.hub.start();
  await core.consumer.got('b.csv');
  await again.stop();
  expect((await first.stop()).code).toBe(0);
  drop(core.hub, ['c.csv']);
  const second = await branch.start();
  await second.logged('Cannot reach the core');
  await core.hub.start();
  await core.consumer.got('c.csv');
  await settled(core.api);
  expect(core.consumer.paths()).toEqual(['a.csv', 'b.csv', 'c.csv']);
  expect(first.output() + second.output()).not.toContain(core.token);
});

it("runs the core's Processes and not its own, and records what its token may not do", async () => {
  const core = await startCore();
  const { hub } = core;
  const args = '&F=%FA_FILE_FOUND. &N=%FA_NOT_PATH.';
  const rules = [
    { name: 'known', when: { name: 'known*' }, process: 'deliver.cdp', args },
    { name: 'own', when: { name: 'own*' }, process: 'own.cdp', args },
    { name: 'astray', when: { name: 'astray*' }, send: `${hub.path('elsewhere')}/` },
  ];
  const local = COPY.replace('library-', 'agent-');
  const agent = await (await agentOf(core, { rules }, { 'deliver.cdp': local, 'own.cdp': local })).start();
  drop(hub, ['known.csv', 'own.csv', 'astray.csv']);
  await core.consumer.got('library-known.csv');
  await agent.logged('The core refused own.csv');
  await agent.logged('The core refused astray.csv');

  const refusals = (await core.api.get('/events?title=SubmissionRefused')).items.map(({ contents }) => contents).sort();
  expect(refusals).toEqual([
    expect.stringMatching(/astray\.csv .* from token:branch .* outside the token's folders/),
    expect.stringMatching(/own\.csv .* The library has no Process "own\.cdp"/),
  ]);
  expect(core.consumer.paths()).toEqual(['library-known.csv']);
  expect(hub.has('elsewhere')).toBe(false);

  await core.api.send('DELETE', '/tokens/branch');
  drop(hub, ['known-2.csv']);
  await agent.logged('The token is unknown or revoked');
  expect(await core.history()).toHaveLength(1);
});

it.skipIf(!hasPostgres)('brings its schedules and followed logs to a core on PostgreSQL', async () => {
  const postgres = await startPostgres();
  onTestFinished(() => postgres.stop());
  const core = await startCore({ store: await postgres.newDatabase() });
  core.hub.write({ 'in/tick.csv': 'tick' });
  const args = { F: core.hub.path('in/tick.csv'), N: 'tick.csv' };
  const settings = {
    watch: [],
    schedules: [{ name: 'tick', cron: '* * * * * *', process: 'deliver.cdp', args }],
    follow: [{ name: 'app', path: 'app.log', start: 'ERROR (?<title>.*)', from: 'start' }],
  };
  const branch = await agentOf(core, settings, { 'app.log': 'ERROR Out of paper\nINFO idle\n' });
  await branch.start();
  await core.consumer.got('library-tick.csv');
  expect((await core.history()).at(-1)).toMatchObject({ origin: 'schedule', submitter: 'token:branch' });
  const event = await until(async () => (await core.api.get('/events?title=paper')).items[0]);
  expect(event.fields).toEqual({ node: 'branch', agentFile: branch.path('app.log') });

  const secret = (await branch.json(['console'])).url.split('#sign-in=')[1];
  const { body } = await core.api.send('POST', '/session', { secret }, { token: undefined });
  expect(body).toEqual({ actor: 'console:branch', role: 'viewer' });
});
