import { once } from 'node:events';
import { createServer } from 'node:http';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { startConsumer } from '../support/consumer.ts';
import { hasPostgres, startPostgres } from '../support/postgres.ts';
import { site } from '../support/program.ts';
import { until } from '../support/wait.ts';

const names = (prefix, count) => Array.from({ length: count }, (_, n) => `${prefix}${String(n).padStart(3, '0')}`);
const drop = (place, list) => place.write(Object.fromEntries(list.map((name) => [`in/${name}`, name])));
const healthy = (place) => until(async () => (await fetch(`${place.url}/healthz`)).ok);
const succeeded = (place, count) =>
  until(async () => (await place.json(['history', '--state', 'succeeded'])).length === count);

const waitsThenCopies = {
  settings: { default: { process: 'p.cdp', args: '&F=%FA_FILE_FOUND.' } },
  files: {
    'p.cdp': `p process
      s1 run task sysopts="echo ran >> started; until test -e go || ! test -e p.cdp; do sleep 0.05; done"
      if (s1 eq 0) then
        s2 copy from (file=&F) to (file=out/)
      eif`,
  },
};

describe('on one host', () => {
  it('has one gatekeeper of three, whose port and work another takes over', async () => {
    const place = await site();
    const consumer = startConsumer(place.path('out'));
    const [first, ...others] = [await place.start(), await place.start(), await place.start()];
    expect(first.output()).toContain('This dropgate is the gatekeeper');
    for (const other of others) expect(other.output()).toContain(`Joined the gatekeeper (process ${first.child.pid}`);
    drop(place, names('a', 200));
    await consumer.got(1);
    await first.stop('SIGKILL');
    drop(place, names('b', 200));
    await succeeded(place, 400);
    await healthy(place);
    expect([consumer.paths(), consumer.temporary()]).toEqual([[...names('a', 200), ...names('b', 200)], []]);
    const roles = async () => (await place.json(['status'])).members.map(({ role }) => role).sort();
    await until(async () => (await roles()).join() === 'gatekeeper,standby');
  });

  it("waits for a killed gatekeeper's command, and does not run it again", async () => {
    const place = await site(waitsThenCopies.settings, waitsThenCopies.files);
    const [first, second] = [await place.start(), await place.start()];
    drop(place, ['a']);
    await until(() => place.has('started'));
    await first.stop('SIGKILL');
    await second.logged('UncleanShutdown');
    place.write({ go: '' });
    await succeeded(place, 1);
    expect([place.read('started'), place.read('out/a')]).toEqual(['ran\n', 'a']);
  });

  it('lets a command finish at SIGTERM, and goes on with the next step at the next start', async () => {
    const place = await site(waitsThenCopies.settings, waitsThenCopies.files);
    const agent = await place.start();
    drop(place, ['a']);
    await until(() => place.has('started'));
    agent.child.kill('SIGTERM');
    await agent.logged('Waiting for 1 running command');
    place.write({ go: '' });
    expect([(await agent.ended).code, place.has('out/a')]).toEqual([0, false]);
    const { code, stdout } = await place.run(['run', '--once']);
    expect([code, place.read('started'), place.read('out/a')]).toEqual([0, 'ran\n', 'a']);
    expect(stdout).not.toContain('UncleanShutdown');
  });

  it('has --once wait for the gatekeeper that is running', async () => {
    const place = await site({ watch: [{ name: 'inbox', path: 'in', settle: '0s', events: false }] });
    await place.start();
    drop(place, ['a']);
    expect([(await place.run(['run', '--once'])).code, place.list('out')]).toEqual([0, ['a']]);
  });

  it('refuses to start when an unrelated program has the port', async () => {
    const place = await site({}, { 'in/a': 'a' });
    const stranger = createServer((_, response) => response.end('ok\n')).listen(place.port, '127.0.0.1');
    onTestFinished(() => stranger.close());
    await once(stranger, 'listening');
    const { code, stderr } = await place.run(['run']);
    expect([code, place.list('out')]).toEqual([1, []]);
    expect(stderr).toMatch(
      new RegExp(`^dropgate: Cannot listen on 127.0.0.1:${place.port}: another program has the port.*\\n$`),
    );
  });
});

describe.skipIf(!hasPostgres)('on PostgreSQL', () => {
  let postgres;
  beforeAll(async () => {
    postgres = await startPostgres();
  });
  afterAll(() => postgres?.stop());

  it('rides out a database that is away at the start, and one that crashes', async () => {
    const place = await site({ store: await postgres.newDatabase() });
    const consumer = startConsumer(place.path('out'));
    await postgres.down();
    const starting = Promise.all([place.start(), place.start()]);
    drop(place, names('a', 200));
    await until(() => place.read('state/logs/dropgate.log').includes('Waiting for it'));
    await postgres.up();
    const cores = await starting;
    drop(place, names('b', 200));
    await consumer.got('b000');
    await postgres.down();
    drop(place, names('c', 200));
    await cores[0].logged('Work is paused');
    await postgres.up();
    await succeeded(place, 600);
    expect([consumer.paths(), consumer.temporary()]).toEqual([['a', 'b', 'c'].flatMap((each) => names(each, 200)), []]);
    expect((await Promise.all(cores.map((core) => core.stop()))).map(({ code }) => code)).toEqual([0, 0]);
  });

  it("fails, and does not repeat, a dead core's command whose result is in another state folder", async () => {
    const settings = { ...waitsThenCopies.settings, store: await postgres.newDatabase() };
    const place = await site(settings, waitsThenCopies.files);
    const first = await place.start();
    drop(place, ['a']);
    await until(() => place.has('started'));
    await first.stop('SIGKILL');
    place.configure({ ...settings, state: 'other-state' });
    expect((await place.run(['run', '--once'])).code).toBe(1);
    expect(await place.json(['history'])).toMatchObject([
      { state: 'failed', error: expect.stringContaining('restart=yes') },
    ]);
    expect(place.read('started')).toBe('ran\n');
  });
});
