import { readFileSync, statSync } from 'node:fs';
import { expect, it } from 'vitest';
import { covers, routes } from '../../src/api/routes.ts';
import { certificate } from '../endpoints/dropgate/receiver/certificates.ts';
import { apiOf, ask } from '../support/api.ts';
import { site } from '../support/program.ts';
import { freePort } from '../support/scratch.ts';
import { until } from '../support/wait.ts';

async function running(settings, files, options) {
  const here = await site(settings, files);
  const program = await here.start(options);
  return { here, program, api: apiOf(here) };
}

const delivered = (api, count) => until(async () => (await api.get('/status')).totals.deliveries === count);

it('asks every route but /healthz for a token with its role, and stops at a revoked one', async () => {
  const { here, api } = await running();
  expect(statSync(here.path('state/token')).mode & 0o777).toBe(0o600);
  expect(await ask(`${here.url}/healthz`)).toMatchObject({ status: 200, text: 'ok\n' });
  expect((await ask(`${here.url}/metrics`)).status).toBe(401);

  const callers = {
    viewer: await api.as('v', 'viewer'),
    agent: await api.as('a', 'agent', [here.path('in')]),
    operator: await api.as('o', 'operator'),
    admin: api,
  };
  for (const [name, { method, path, role }] of Object.entries(routes)) {
    if (role === 'anyone') continue;
    // The stray field makes an allowed request stop at the check of its input, so nothing is done.
    const [url, json] = ['POST', 'PUT'].includes(method) ? [path, { stray: 1 }] : [`${path}?stray=1`];
    expect((await api.send(method, url, json, { token: undefined })).status, name).toBe(401);
    expect((await api.send(method, url, json, { token: 'dg_wrong' })).status, name).toBe(401);
    for (const [held, caller] of Object.entries(callers)) {
      expect((await caller.send(method, url, json)).status, `${name} as ${held}`).toBe(covers(held, role) ? 400 : 403);
    }
  }
  const needs = (role) => Object.keys(routes).filter((name) => routes[name].role === role);
  expect(needs('anyone')).toEqual(['signIn']);
  expect(needs('operator')).toEqual(expect.arrayContaining(['submit', 'command']));
  expect(needs('admin')).toEqual(expect.arrayContaining(['save', 'saveProcess', 'createToken', 'stop']));

  expect((await here.run(['token', 'revoke', 'v'])).code).toBe(0);
  expect((await callers.viewer.send('GET', '/status')).status).toBe(401);
  for (const file of here.list('state').filter((name) => statSync(here.path('state', name)).isFile())) {
    expect(readFileSync(here.path('state', file)).includes(callers.operator.token), file).toBe(false);
  }
});

it('pages, exports, measures and describes what it has done', async () => {
  const names = ['=cmd().csv', ...Array.from({ length: 24 }, (_, index) => `f${index}.csv`)];
  const { here, api } = await running({}, Object.fromEntries(names.map((name) => [`in/${name}`, 'four'])));
  await delivered(api, 25);

  const paged = [];
  for (let page = {}; page; ) {
    page = await api.get(`/history?limit=10${page.next ? `&cursor=${page.next}` : ''}`);
    paged.push(page.items.map(({ path }) => path));
    if (!page.next) break;
  }
  expect(paged.map((page) => page.length)).toEqual([10, 10, 5]);
  expect(paged.flat().sort()).toEqual(names.toSorted());

  const csv = (await api.send('GET', '/history.csv?state=succeeded')).text;
  expect(csv.trimEnd().split('\r\n')).toHaveLength(26);
  expect(csv).toContain(",'=cmd().csv,");

  const metrics = (await ask(`${here.url}/metrics`, { token: api.token })).text.split('\n');
  expect(metrics).toEqual(
    expect.arrayContaining([
      'dropgate_arrivals_total 25',
      'dropgate_deliveries_total 25',
      'dropgate_failures_total 0',
      'dropgate_bytes_total 100',
      'dropgate_queue_depth{queue="wait"} 0',
      'dropgate_oldest_waiting_seconds 0',
      'dropgate_delivery_seconds_bucket{le="+Inf"} 25',
      'dropgate_delivery_seconds_count 25',
    ]),
  );

  const { text, body: document } = await api.send('GET', '/openapi.json');
  const described = Object.values(document.paths).flatMap((path) => Object.values(path).map((one) => one.operationId));
  expect(described.sort()).toEqual(Object.keys(routes).sort());
  for (const [, name] of text.matchAll(/"\$ref":"#\/components\/schemas\/([^"]+)"/g)) {
    expect(document.components.schemas).toHaveProperty([name]);
  }
  const entry = await api.get('/history/1');
  const { properties, required } = document.components.schemas.EntryDetail;
  expect(Object.keys(properties)).toEqual(expect.arrayContaining(Object.keys(entry)));
  expect(Object.keys(entry)).toEqual(expect.arrayContaining(required));
});

it('streams deliveries and events as they happen, and still stops', async () => {
  const { here, api, program } = await running();
  const response = await fetch(`${here.url}/api/v1/stream`, { headers: { authorization: `Bearer ${api.token}` } });
  let heard = '';
  const reading = (async () => {
    for await (const text of response.body.pipeThrough(new TextDecoderStream())) heard += text;
  })();
  await until(() => heard.includes('event: status'));
  here.write({ 'in/line\nbreak.csv': 'x' });
  await api.post('/events', { title: 'Hello' });
  const messages = (name) =>
    [...heard.matchAll(RegExp(`^event: ${name}\ndata: (.*)\n\n`, 'gm'))].map(([, data]) => JSON.parse(data));
  await until(() => messages('entry').some(({ path, state }) => path === 'line\nbreak.csv' && state === 'succeeded'));
  await until(() => messages('event').some(({ title }) => title === 'Hello'));
  expect((await program.stop()).code).toBe(0);
  await reading;
});

it('answers bad input with the place and the cause, and limits bodies and rates', async () => {
  const { api } = await running({ api: { maxBody: '10KB', requestsPerMinute: 20 } });
  const refusal = async (...request) => {
    const { status, body } = await api.send(...request);
    return `${status} ${body.error.message}`;
  };
  expect(await refusal('GET', '/history?limit=0')).toMatch(/^400 .*limit: must be from 1 to 1000/);
  expect(await refusal('GET', '/history?cursor=zzz')).toMatch(/^400 .*cursor/);
  expect(await refusal('GET', '/history/%ff')).toMatch(/^400 /);
  expect(await refusal('GET', '/history/99')).toMatch(/^404 There is no Process or arrival 99/);
  expect(await refusal('GET', '/nothing')).toMatch(/^404 .*openapi\.json/);
  expect(await refusal('POST', '/events', undefined, { body: '{"title"' })).toMatch(/^400 .*JSON/);
  expect(await refusal('POST', '/events', {}, { headers: { 'content-type': 'text/plain' } })).toMatch(/^415 .*JSON/);
  expect(await refusal('POST', '/queue', { file: 'a.cdp', text: 'p process\ns cpoy\n' })).toMatch(/^422 a\.cdp:2:/);
  expect(await refusal('POST', '/events', { title: 'x'.repeat(20_000) })).toMatch(/^413 .*api\.maxBody/);

  const busy = await api.as('busy', 'viewer');
  const replies = [];
  for (let sent = 0; sent < 21; sent++) replies.push(await busy.send('GET', '/session'));
  expect(replies.map(({ status }) => status)).toEqual([...Array(20).fill(200), 429]);
  expect(Number(replies[20].headers['retry-after'])).toBeGreaterThan(0);
  expect((await api.send('GET', '/session')).status).toBe(200);
});

it('says who did what, and shows no secret in a reply or the log', async () => {
  const text = 'p process snode=bank snodeid=(me,in-the-process) hold=yes\ns copy from (file=a) to (file=b)\npend\n';
  const partners = {
    bank: { url: `ftp://me:in-the-url@127.0.0.1:${await freePort()}` },
    depot: { url: `ftp://127.0.0.1:${await freePort()}`, user: 'me', password: '${env:DEPOT}' },
  };
  const { here, api, program } = await running(
    { partners },
    { 'p.cdp': text },
    { env: { DEPOT: 'in-the-environment' } },
  );
  const operator = await api.as('night-shift', 'operator');
  const { number } = await operator.post('/queue', { file: 'p.cdp' });
  await operator.post('/queue/commands', { numbers: [number], command: { verb: 'cancel' } });
  await operator.post('/events', { title: 'Leak', contents: 'it was in-the-environment' });

  expect(await api.get(`/history/${number}`)).toMatchObject({
    submitter: 'token:night-shift',
    state: 'cancelled',
    notes: [{ kind: 'cancelled', by: 'token:night-shift' }],
  });
  const deeds = (await api.get('/audit')).items.map(({ actor, action }) => `${actor} ${action}`);
  expect(deeds.slice(0, 4)).toEqual([
    'token:night-shift event',
    'token:night-shift cancel',
    'token:night-shift submit',
    'token:local create-token',
  ]);

  const paths = `status history history/${number} history.csv queue statistics events audit tokens rules processes`;
  const replies = await Promise.all(paths.split(' ').map((path) => api.send('GET', `/${path}`)));
  expect(replies.map(({ status }) => status)).toEqual(replies.map(() => 200));
  const everything = replies.map((reply) => reply.text).join() + program.output();
  expect(everything).toContain('snodeid=(me,');
  expect(everything).not.toMatch(/in-the-(process|url|environment)|dg_[\w-]{43}/);
  expect(here.has('b')).toBe(false);
});

it('trades a link for a cookie once, and takes the cookie only from its own page', async () => {
  const { here, api } = await running();
  const secret = (await here.json(['console', '--role', 'operator'])).url.split('#sign-in=')[1];
  const browse = (method, path, json, headers) => api.send(method, path, json, { token: undefined, headers });
  const signedIn = await browse('POST', '/session', { secret });
  expect(signedIn.body.role).toBe('operator');
  expect(signedIn.headers['set-cookie'][0]).toMatch(/HttpOnly; SameSite=Strict/);
  expect((await browse('POST', '/session', { secret })).status).toBe(401);

  const cookie = signedIn.headers['set-cookie'][0].split(';')[0];
  const raise = async (headers) => (await browse('POST', '/events', { title: 'Hi' }, { cookie, ...headers })).status;
  expect(await raise({ origin: here.url })).toBe(200);
  expect(await raise({})).toBe(403);
  expect(await raise({ origin: 'null' })).toBe(403);
  expect(await raise({ origin: `http://127.0.0.1:${here.port + 1}` })).toBe(403);
  expect(await raise({ origin: 'http://other.example', host: 'other.example' })).toBe(403);
  expect((await browse('GET', '/tokens', undefined, { cookie })).status).toBe(403);
  expect((await ask(`${here.url}/`)).headers['content-security-policy']).toContain("default-src 'self'");
  await browse('DELETE', '/session', undefined, { cookie, origin: here.url });
  expect(await raise({ origin: here.url })).toBe(401);

  const viewer = await api.as('guest', 'viewer');
  expect((await viewer.send('POST', '/sign-in-links', { role: 'admin' })).status).toBe(403);
  const [brief, revoked] = [
    await viewer.post('/sign-in-links', { lifetimeMs: 1 }),
    await viewer.post('/sign-in-links'),
  ];
  await until(() => Date.now() > brief.expiresAt + 1);
  expect((await browse('POST', '/session', { secret: brief.secret })).status).toBe(401);
  await api.send('DELETE', '/tokens/guest');
  expect((await browse('POST', '/session', { secret: revoked.secret })).status).toBe(401);
});

it('needs TLS off loopback, and serves it to a command that trusts the certificate', async () => {
  const exposed = await site({ listen: '0.0.0.0:7363' });
  expect(await exposed.run(['check'])).toMatchObject({ code: 2, stderr: expect.stringContaining('needs TLS') });

  const { cert, key } = certificate('hub', { host: 'IP:127.0.0.1' });
  const { here, api } = await running({ api: { tls: { cert, key } } });
  const url = `https://127.0.0.1:${here.port}`;
  expect((await ask(`${url}/healthz`, { ca: readFileSync(cert) })).status).toBe(200);
  const remote = await site({ core: { url, token: api.token, ca: cert } });
  await until(async () => (await remote.json(['status'])).members[0].serving === url);
  expect((await remote.json(['console'])).url).toMatch(`${url}/#sign-in=`);
  remote.configure({ core: { url, token: api.token } });
  expect(await remote.run(['history'])).toMatchObject({ code: 1, stderr: expect.stringContaining('core.ca') });
});
