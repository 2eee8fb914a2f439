import { execFileSync, spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { chownSync, closeSync, openSync, rmSync, statSync, writeFileSync, writeSync } from 'node:fs';
import { createServer } from 'node:http';
import { describe, expect, it, onTestFinished } from 'vitest';
import { webhookServer } from '../notify/receivers.ts';
import { startConsumer } from '../support/consumer.ts';
import { launch, programPath, site } from '../support/program.ts';
import { freePort } from '../support/scratch.ts';
import { until } from '../support/wait.ts';

const NOBODY = 65534;
const isRoot = process.getuid?.() === 0;
const without = (program) =>
  process.platform !== 'linux' || (spawnSync(program, ['--version']).error !== undefined && !process.env.CI);
const QUIET = { warn: { diskBelow: 0 } };
const titles = async (here) => (await here.json(['events'])).map(({ title }) => title).reverse();
const inbox = (names) => Object.fromEntries(names.map((name) => [`in/${name}`, name]));
const numbered = (prefix, count) => Array.from({ length: count }, (_, n) => `${prefix}${n}.csv`);

/** Starts a program other than dropgate, which ends with the test. */
function startOther(program, args, options) {
  const child = spawn(program, args, options);
  const other = { child, output: '' };
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (text) => (other.output += text));
  const ended = once(child, 'close');
  onTestFinished(() => void child.kill('SIGKILL'));
  const said = (text) =>
    until(
      () => other.output.includes(text),
      () => `"${text}" in\n${other.output}`,
    );
  return Object.assign(other, { said, ended });
}

it('starts with no terminal, no watched folder and no partner, and takes them up when they come', async () => {
  const port = await freePort();
  const here = await site({
    ...QUIET,
    watch: [{ name: 'inbox', path: 'mount/in', settle: '0s' }],
    partners: { bank: { url: `http://127.0.0.1:${port}` } },
    default: { send: 'bank:/in/' },
  });
  // In a session of its own, it has no controlling terminal.
  const agent = await here.start({ detached: true, cwd: '/' });
  await agent.logged('WatchUnavailable');
  expect(here.has('mount')).toBe(false);
  here.write({ 'mount/in/a.csv': 'payroll' });
  await agent.logged('PartnerDown');

  const received = [];
  const server = createServer(async (request, response) => {
    const body = Buffer.concat(await request.toArray());
    if (request.method === 'PUT') received.push(`${request.url} ${body}`);
    response.end();
  }).listen(port, '127.0.0.1');
  onTestFinished(() => void server.close().closeAllConnections());
  await agent.logged('PartnerUp');
  await until(() => received.length > 0);
  const { code, stdout, stderr } = await agent.stop();
  expect([code, stderr, received]).toEqual([0, '', ['/in/a.csv payroll']]);
  expect(await titles(here)).toEqual(['WatchUnavailable', 'WatchRecovered', 'PartnerDown', 'PartnerUp']);
  for (const line of stdout.trim().split('\n')) expect(JSON.parse(line)).toHaveProperty('msg');
});

it.skipIf(without('python3'))(
  'tells systemd when it is ready and when it stops (apt-get install python3)',
  async () => {
    const here = await site();
    const listen = `import socket, sys
s = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM); s.bind(sys.argv[1]); print('bound')
while True: print(s.recv(99).decode())`;
    const systemd = startOther('python3', ['-u', '-c', listen, here.path('notify')]);
    await systemd.said('bound');
    const agent = launch(['run', '-c', here.config], { env: { NOTIFY_SOCKET: here.path('notify') } });
    await systemd.said('READY=1');
    expect((await fetch(`${here.url}/healthz`)).status).toBe(200);
    await agent.stop();
    await systemd.said('STOPPING=1');
  },
);

describe.skipIf(without('setpriv'))('as an ordinary user (apt-get install util-linux)', () => {
  const asNobody = [`--reuid=${NOBODY}`, `--regid=${NOBODY}`, '--clear-groups'];
  const mayRun = !isRoot || spawnSync('setpriv', [...asNobody, process.execPath, programPath(), '-V']).status === 0;

  async function startAsUser(here, ...more) {
    if (isRoot) for (const folder of ['', 'in', 'out']) chownSync(here.path(folder), NOBODY, NOBODY);
    const words = [...(isRoot ? asNobody : []), ...more, process.execPath, programPath(), 'run', '-c', here.config];
    const agent = startOther('setpriv', words, { env: { PATH: process.env.PATH } });
    await agent.said('dropgate is ready');
    return agent;
  }

  it.skipIf(!mayRun)('delivers, runs commands, and keeps its state private', async () => {
    const here = await site(
      { ...QUIET, default: { send: 'out/', onSuccess: 'delete' }, error: { process: 'who.cdp' } },
      { 'who.cdp': 'who process\ns1 run task sysopts="id -u > who"\npend\n' },
    );
    const agent = await startAsUser(here);
    here.write(inbox(['a.csv']));
    await here.run(['event', 'Trouble', '--fault']);
    await until(() => here.read('out/a.csv') === 'a.csv' && !here.has('in/a.csv') && here.read('who'));
    expect(Number(here.read('who'))).toBe(isRoot ? NOBODY : process.getuid());
    expect(statSync(here.path('state')).mode & 0o777).toBe(0o700);
    agent.child.kill();
    expect(await agent.ended).toEqual([0, null]);
  });

  const lease = ['--inh-caps=+lease', '--ambient-caps=+lease'];
  const mayLease = isRoot && mayRun && spawnSync('setpriv', [...asNobody, ...lease, 'true']).status === 0;

  it.skipIf(!mayLease)("sees another user's open file with the unit's CAP_LEASE (needs root)", async () => {
    const here = await site();
    await startAsUser(here, ...lease);
    const fd = openSync(here.path('in/a.csv'), 'w');
    writeSync(fd, 'first ');
    await until(async () => (await here.json(['status'])).members[0].watches[0].waiting[0].waitsFor === 'writer');
    const consumer = startConsumer(here.path('out'));
    writeSync(fd, 'second');
    closeSync(fd);
    await consumer.got(1);
    expect(consumer.texts('a.csv')).toEqual(['first second']);
  });
});

describe('a change of the configuration', () => {
  const reloads = (agent) => agent.stdout.split('Reloaded the configuration').length - 1;

  it('loses and repeats no file, on a save or on SIGHUP', async () => {
    const here = await site();
    const consumer = startConsumer(here.path('out'));
    const agent = await here.start();
    const names = [];
    const arrivals = setInterval(() => here.write(inbox([names[names.push(`${names.length}.csv`) - 1]])), 10);
    onTestFinished(() => clearInterval(arrivals));
    for (const round of [1, 2, 3, 4]) {
      const before = reloads(agent);
      const watch = [{ name: 'inbox', path: 'in', settle: `${round * 20}ms`, recursive: round % 2 === 0 }];
      here.configure({ watch, default: { send: `out/${round}/` } });
      if (round > 1) agent.child.kill('SIGHUP');
      await until(() => reloads(agent) > before && consumer.paths().some((path) => path.startsWith(`${round}/`)));
    }
    clearInterval(arrivals);
    await consumer.got(names.length);
    await agent.stop();
    await here.run(['run', '--once']);
    expect(consumer.taken.map(({ content }) => String(content)).sort()).toEqual(names.sort());
    expect(consumer.paths()).toHaveLength(names.length);
  });

  it('moves the API to another port', async () => {
    const here = await site();
    await here.start();
    const listen = `127.0.0.1:${await freePort()}`;
    here.configure({ listen });
    expect(await until(async () => (await fetch(`http://${listen}/healthz`)).text())).toContain('ok');
  });

  it('is refused if it is bad, and reaches no Process that is queued', async () => {
    const job = (word, hold) => `job process hold=${hold}\ns1 run task sysopts="echo ${word} >> said"\npend\n`;
    const here = await site(
      { ...QUIET, default: { process: 'job.cdp' } },
      { 'job.cdp': job('old', 'yes'), 'in/a': 'a' },
    );
    const agent = await here.start();
    const held = await until(async () => (await here.json(['queue']))[0]);
    here.write({ 'job.cdp': job('new', 'no') });
    await until(() => reloads(agent) === 1);
    here.write({ 'job.cdp': job('bad', 'perhaps') });
    await agent.logged('ConfigRejected');
    here.write({ 'in/b': 'b' });
    await until(() => here.read('said') === 'new\n');
    await here.run(['release', String(held.number)]);
    await until(() => here.read('said') === 'new\nold\n');
    expect(await here.json(['events'])).toMatchObject([
      { contents: expect.stringMatching(/job\.cdp:1:\d+ .*perhaps/) },
    ]);
  });
});

describe('the log', () => {
  it('rotates', async () => {
    const here = await site({ log: { maxSize: '5KB', keep: 3 } }, inbox(numbered('a', 200)));
    const { stdout } = await here.run(['run', '--once']);
    const [older, newer, current, ...more] = here.list('state/logs').map((name) => here.read(`state/logs/${name}`));
    expect(more).toEqual([]);
    expect(Math.max(older.length, newer.length, current.length)).toBeLessThanOrEqual(5000);
    expect(stdout.endsWith(older + newer + current)).toBe(true);
  });

  it.skipIf(without('script'))('is for people on a terminal (apt-get install util-linux)', async () => {
    const here = await site({}, inbox(['a.csv']));
    const env = {
      ...process.env,
      NO_COLOR: '1',
      NODE: process.execPath,
      PROGRAM: programPath(),
      DROPGATE_CONFIG: here.config,
    };
    const terminal = startOther('script', ['-qec', '"$NODE" "$PROGRAM" run --once', '/dev/null'], { env });
    await terminal.ended;
    expect(terminal.output).toMatch(/^\d\d:\d\d:\d\d .*a\.csv/m);
    expect(terminal.output).not.toContain('"msg"');
  });

  it('does not end the program when its reader leaves', async () => {
    const here = await site();
    const agent = await here.start();
    agent.child.stdout.destroy();
    for (const name of ['a.csv', 'b.csv']) {
      here.write(inbox([name]));
      await until(() => here.read('state/logs/dropgate.log').includes(name));
    }
    expect((await agent.stop()).code).toBe(0);
  });
});

describe('a full disk under the state folder', () => {
  async function pausesAndGoesOn(here, fill, free, whilePaused = () => {}) {
    const consumer = startConsumer(here.path('out'));
    const agent = await here.start();
    const names = [];
    const drop = (count) => {
      const more = numbered(`${names.length}-`, count);
      names.push(...more);
      here.write(inbox(more));
    };
    drop(300);
    // Struck while the first files are under way.
    await consumer.got(1);
    fill(agent);
    // The store goes on for as long as the room that it already holds lasts.
    await until(() => drop(20) ?? agent.stdout.includes('Work is paused'));
    await whilePaused();
    expect(here.list('in')).toContain(names.at(-1));

    free(agent);
    await consumer.got(names.length);
    await until(() => here.list('in').length === 0);
    expect((await agent.stop()).code).toBe(0);
    expect(consumer.paths()).toEqual(names.sort());
    expect(consumer.taken.filter(({ path, content }) => path !== String(content))).toEqual([]);
    expect(consumer.temporary()).toEqual([]);
    expect(await here.json(['history', '--state', 'succeeded', '--limit', '0'])).toHaveLength(names.length);
    const bugs = (await here.json(['events'])).filter(({ contents }) => !contents.startsWith('Work is paused'));
    expect(bugs).toEqual([]);
  }
  const settings = { ...QUIET, default: { send: 'out/', onSuccess: 'delete' } };

  it('pauses work, tells of it at the time, loses nothing, and goes on when there is room (needs the right to mount a tmpfs)', async ({
    skip,
  }) => {
    const hook = await webhookServer();
    const here = await site(
      { ...settings, notify: { ops: { url: hook.url } }, error: { notify: 'ops' } },
      { 'state/': '' },
    );
    skip(spawnSync('mount', ['-t', 'tmpfs', '-o', 'size=16m', 'tmpfs', here.path('state')]).status !== 0);
    onTestFinished(() => void execFileSync('umount', ['--lazy', here.path('state')]));
    const ballast = here.path('state/ballast');
    const fill = () => expect(() => writeFileSync(ballast, Buffer.alloc(17 * 2 ** 20))).toThrow('ENOSPC');
    const told = () => until(() => hook.accepted.some(({ subject }) => /Work is paused.*disk is full/.test(subject)));
    await pausesAndGoesOn(here, fill, () => rmSync(ballast), told);
  });

  it.skipIf(without('prlimit'))(
    'does so when a limit on file size stands in for it (apt-get install util-linux)',
    async () => {
      const limit = (size) => (agent) => execFileSync('prlimit', [`--pid=${agent.child.pid}`, `--fsize=${size}:`]);
      await pausesAndGoesOn(await site(settings), limit(1024), limit('unlimited'));
    },
  );
});
