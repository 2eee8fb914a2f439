import { rmSync } from 'node:fs';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { startConsumer } from '../support/consumer.ts';
import { hasPostgres, startPostgres } from '../support/postgres.ts';
import { launch, site } from '../support/program.ts';
import { until } from '../support/wait.ts';

const watchOf = (name, more) => ({ name, path: name, settle: '0s', scanInterval: '1h', ...more });

/** The names of the watches that each of the cores keeps. */
async function kept(place, cores) {
  const { members } = await place.json(['status']);
  return cores.map(({ child }) => members.find(({ pid }) => pid === child.pid)?.watches.map(({ name }) => name) ?? []);
}

describe.runIf(hasPostgres)('several cores', () => {
  let postgres;
  beforeAll(async () => {
    postgres = await startPostgres();
  });
  afterAll(() => postgres?.stop());

  it('share the watches out, and take over those of one that is paused or killed', async () => {
    const names = ['a', 'b', 'c', 'd'];
    const settings = { store: await postgres.newDatabase(), watch: names.map((name) => watchOf(name)) };
    // So long that only the watches' own leases can explain a take-over.
    const place = await site({ ...settings, queue: { lease: '1h' } }, { 'a/': '', 'b/': '', 'c/': '', 'd/': '' });
    const consumer = startConsumer(place.path('out'));
    const cores = [await place.start(), await place.start()];
    const shared = () =>
      until(async () => {
        const each = await kept(place, cores);
        return each[0].length === 2 && each.flat().sort().join() === names.join() && each;
      });
    const files = [];
    async function deliver(round) {
      files.push(...names.map((name) => round + name));
      place.write(Object.fromEntries(names.map((name) => [`${name}/${round}${name}`, name])));
      await until(async () => (await place.json(['history', '--state', 'succeeded'])).length === files.length);
    }

    const [[name]] = await shared();
    expect((await place.run(['status'])).stdout).toMatch(
      new RegExp(`${name} +watching .* by pid ${cores[0].child.pid} on`),
    );
    await deliver(1);
    cores[0].child.kill('SIGSTOP');
    await deliver(2);
    cores[0].child.kill('SIGCONT');
    await shared();
    await deliver(3);
    await cores[1].stop('SIGKILL');
    await deliver(4);
    await consumer.got('4d');
    await until(() => consumer.paths().length >= files.length);
    expect(consumer.paths()).toEqual(files);
  });

  it('each keep a watch whose name is the same but whose folder is not, and a single run needs no lease', async () => {
    const store = await postgres.newDatabase();
    const watch = [watchOf('in', { events: false })];
    const [here, there] = [
      await site({ store, watch }, { 'in/a': 'a' }),
      await site({ store, watch }, { 'in/b': 'b' }),
    ];
    const cores = [await here.start()];
    expect((await there.run(['store', 'join'])).code).toBe(0);
    cores.push(await there.start());
    await until(() => here.has('out/a') && there.has('out/b'));
    expect(await kept(here, cores)).toEqual([['in'], ['in']]);
    here.write({ 'in/c': 'c' });
    expect((await here.run(['run', '--once'])).code).toBe(0);
    expect(here.read('out/c')).toBe('c');
  });

  it('keep waiting files, miss a receipt once, refuse a repeat and feed each record once', async () => {
    const receipt = { watch: 'answers', name: '{name}.ack', within: '1s' };
    const place = await site(
      {
        store: await postgres.newDatabase(),
        watch: [watchOf('in'), watchOf('answers')],
        default: { verify: { unique: true }, send: 'away/', onSuccess: 'delete', receipt },
      },
      // A file stands where the target folder should be.
      { 'answers/': '', away: '', 'in/a.csv': 'wages' },
    );
    await Promise.all([place.start(), place.start()]);
    const follower = launch(['statistics', '--follow', '--json', '--since', '1h', '-c', place.config]);
    const first = async () => (await place.json(['history', '--watch', 'in'])).at(-1);
    await until(async () => (await place.json(['custody'])).length === 1);
    rmSync(place.path('away'));
    await until(async () => (await first()).receipt?.state === 'missing');
    place.write({ 'answers/a.csv.ack': '', 'in/b.csv': 'wages' });
    await until(async () => (await first()).receipt.state === 'accepted');
    await until(
      async () =>
        (await place.json(['queue'])).length === 0 && place.read('state/logs/dropgate.log').includes('It is a repeat'),
    );
    await until(async () => !(await place.json(['custody'])).some(({ number }) => number === 1));
    expect(place.list('away')).toEqual(['a.csv']);
    expect((await place.json(['events'])).filter(({ title }) => title === 'ReceiptMissing')).toHaveLength(1);

    const records = await place.json(['statistics', '--since', '1h']);
    const fed = () =>
      follower.stdout
        .split('\n')
        .slice(0, -1)
        .map((line) => JSON.parse(line));
    await until(() => fed().length >= records.length, follower.output);
    expect(fed().map(({ position }) => position)).toEqual(records.map((_, index) => index + 1));
  });
});
