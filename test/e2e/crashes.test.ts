import { execFileSync } from 'node:child_process';
import { createHash, randomBytes } from 'node:crypto';
import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { DatabaseSync } from '@photostructure/sqlite';
import { describe, expect, it } from 'vitest';
import { startConsumer } from '../support/consumer.ts';
import { site } from '../support/program.ts';

const preload = fileURLToPath(new URL('../support/kill-at.cjs', import.meta.url));
const striking = (moment) => ({ env: { KILL_AT: moment, NODE_OPTIONS: `--require "${preload}"` } });
const hidden = (names) => names.filter((name) => name.startsWith('.'));

async function crash(place, moment) {
  expect((await place.run(['run', '--once'], striking(moment))).signal).toBe('SIGKILL');
}

async function finish(place) {
  expect((await place.run(['run', '--once'])).code).toBe(0);
  return place.json(['history']);
}

describe('a kill', () => {
  it.each([
    ['after the temporary file is made', 'after openSync /out/.dropgate-'],
    ['between the record "staged" and the rename', 'before renameSync >.*/out/pay.csv'],
    ['between the rename and its record', 'after renameSync >.*/out/pay.csv'],
    ['while the source is set aside', 'after renameSync /in/pay.csv>'],
    ['after the source is deleted', 'after unlinkSync /in/.dropgate-'],
  ])('%s leaves one delivery and nothing else', async (_, moment) => {
    const place = await site({ default: { send: 'out/', onSuccess: 'delete' } }, { 'in/pay.csv': 'wages' });
    const consumer = startConsumer(place.path('out'));
    await crash(place, moment);
    consumer.paths();
    expect(await finish(place)).toMatchObject([{ state: 'succeeded', targets: [place.path('out/pay.csv')] }]);
    expect([consumer.texts('pay.csv'), consumer.temporary(), place.list('in')]).toEqual([['wages'], [], []]);
  });

  it('leaves no temporary file when the source has vanished by the next start', async () => {
    const place = await site({}, { 'in/pay.csv': 'wages' });
    await crash(place, 'after openSync /out/.dropgate-');
    expect(hidden(place.list('out'))).toHaveLength(1);
    rmSync(place.path('in/pay.csv'));
    expect(await finish(place)).toMatchObject([{ state: 'gone' }]);
    expect(place.list('out')).toEqual([]);
  });

  it('does not lose a file that replaced the source while dropgate was down', async () => {
    const place = await site({ default: { send: 'out/', onSuccess: 'delete' } }, { 'in/pay.csv': 'first' });
    const consumer = startConsumer(place.path('out'));
    await crash(place, 'after renameSync >.*/out/pay.csv');
    consumer.paths();
    writeFileSync(place.path('in/pay.csv'), 'second!');
    await finish(place);
    expect([consumer.texts('pay.csv'), place.list('in')]).toEqual([['first', 'second!'], []]);
  });

  it('does not double an append', async () => {
    const files = { 'in/log.txt': 'new\n', 'out/log.txt': 'old\n' };
    const place = await site({ default: { send: 'out/', ifExists: 'append' } }, files);
    await crash(place, 'before unlinkSync /out/.dropgate-');
    expect(place.read('out/log.txt')).toBe('old\nnew\n');
    await finish(place);
    expect([place.read('out/log.txt'), place.list('out')]).toEqual(['old\nnew\n', ['log.txt']]);
  });

  it('repeats no finished step of a Process', async () => {
    const text = `p process
      s1 run task sysopts="echo ran >> count"
      s2 copy from (file=&F) to (file=out/one)
      s3 copy from (file=&F) to (file=out/two)`;
    const rule = { process: 'p.cdp', args: '&F=%FA_FILE_FOUND.' };
    const place = await site({ default: rule }, { 'in/a': 'data', 'p.cdp': text });
    const consumer = startConsumer(place.path('out'));
    await crash(place, 'after renameSync >.*/out/one');
    await crash(place, 'after renameSync >.*/out/two');
    consumer.paths();
    const [entry] = await finish(place);
    expect(entry.steps.map(({ label, code }) => `${label} ${code}`)).toEqual(['s1 0', 's2 0', 's3 0']);
    expect([place.read('count'), consumer.paths()]).toEqual(['ran\n', ['one', 'two']]);
  });
});

describe('a local copy that is cut', () => {
  async function cutCopy() {
    const data = randomBytes(12_000_000);
    const place = await site({ queue: { checkpoint: '1MB' } }, { 'in/big': data });
    // The third checkpoint starts only when the second is recorded.
    await crash(place, 'before datasync 3');
    return { place, data };
  }

  it('goes on from its checkpoint, with the right hash', async () => {
    const { place, data } = await cutCopy();
    const [{ steps, sha256 }] = await finish(place);
    expect(steps[0].resumedAt).toBeGreaterThan(2_000_000);
    expect(sha256).toBe(createHash('sha256').update(data).digest('hex'));
    expect([readFileSync(place.path('out/big')).equals(data), place.list('out')]).toEqual([true, ['big']]);
  });

  it('starts over if the source has changed, though its size and time have not', async () => {
    const { place, data } = await cutCopy();
    execFileSync('touch', ['-r', place.path('in/big'), place.path('time')]);
    writeFileSync(place.path('in/big'), data.reverse());
    execFileSync('touch', ['-r', place.path('time'), place.path('in/big')]);
    const consumer = startConsumer(place.path('out'));
    await finish(place);
    expect([consumer.paths(), consumer.taken[0].content.equals(data), consumer.temporary()]).toEqual([
      ['big'],
      true,
      [],
    ]);
  });
});

it('lets a paused gatekeeper that wakes just before its rename deliver nothing beside its successor', async () => {
  const place = await site({ queue: { lease: '1s' } });
  const consumer = startConsumer(place.path('out'));
  const first = await place.start(striking('before renameSync >.*/out/pay.csv SIGSTOP'));
  const second = await place.start();
  place.write({ 'in/pay.csv': 'wages' });
  await first.logged('struck');
  await second.logged('Took over as the gatekeeper');
  await consumer.got('pay.csv');
  first.child.kill('SIGCONT');
  await first.logged('Joined the gatekeeper');
  await Promise.all([first.stop(), second.stop()]);
  expect([consumer.texts('pay.csv'), consumer.temporary()]).toEqual([['wages'], []]);
  expect(await place.json(['history'])).toMatchObject([{ state: 'succeeded' }]);
});

it('refuses a store from a newer release, and leaves it untouched', async () => {
  const place = await site({}, { 'in/a': 'one' });
  await finish(place);
  const file = place.path('state/dropgate.db');
  const store = new DatabaseSync(file);
  store.exec("UPDATE meta SET value = '999' WHERE key = 'format'");
  store.close();
  const hash = () => createHash('sha256').update(readFileSync(file)).digest('hex');
  const before = hash();
  place.write({ 'in/b': 'two' });
  const { code, stderr } = await place.run(['run', '--once']);
  expect([code, stderr]).toEqual([2, expect.stringContaining('from a newer dropgate')]);
  expect([hash(), place.has('out/b')]).toEqual([before, false]);
});
