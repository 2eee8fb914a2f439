import { readFileSync, renameSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { hasPostgres, startPostgres } from '../support/postgres.ts';
import { site } from '../support/program.ts';
import { until } from '../support/wait.ts';

let postgres;
beforeAll(async () => {
  if (hasPostgres) postgres = await startPostgres();
});
afterAll(() => postgres?.stop());

const storeOf = async (kind) => (kind === 'postgres' ? await postgres.newDatabase() : undefined);
const pairs = [
  ['sqlite', 'sqlite'],
  ...(hasPostgres
    ? [
        ['postgres', 'postgres'],
        ['postgres', 'sqlite'],
      ]
    : []),
];

describe('a backup', () => {
  it.each(pairs)('of a running store in %s brings history, keys and custody back to %s', async (from, to) => {
    const big = 'payroll '.repeat(1_200_000);
    const settings = {
      rules: [{ name: 'blocked', when: { name: 'wait*' }, send: 'later/in/', onSuccess: 'delete' }],
      retry: { short: { wait: '1s', attempts: 500 } },
    };
    const place = await site({ ...settings, store: await storeOf(from) }, { 'in/kept': 'one', later: 'not a folder' });
    const fingerprint = (await place.run(['fingerprint'])).stdout;
    const agent = await place.start();
    place.write({ 'wait.csv': big });
    renameSync(place.path('wait.csv'), place.path('in/wait.csv'));
    await until(async () => place.has('out/kept') && (await place.json(['custody'])).length === 1);
    expect(await place.json(['backup', place.path('b')])).toMatchObject({ entries: 2, custody: 1, withoutCustody: [] });
    expect(statSync(place.path('b')).mode & 0o777).toBe(0o600);
    expect((await place.run(['restore', place.path('b')])).stderr).toContain('Stop it first');
    await agent.stop();

    for (const name of ['state', 'out/kept', 'later']) rmSync(place.path(name), { recursive: true });
    place.write({ 'in/wait.csv': 'written over' });
    place.configure({
      ...settings,
      store: await storeOf(to),
      watch: [{ name: 'inbox', path: 'in', settle: '0s', ignore: ['wait*'] }],
    });
    const { stdout, stderr } = await place.run(['restore', place.path('b')]);
    expect(stdout + stderr).toMatch(/may be sent or run again.*\n {2}2 {2}wait.csv/);
    expect((await place.run(['fingerprint'])).stdout).toBe(fingerprint);
    expect((await place.run(['run', '--once'])).stdout).not.toContain('new store');
    expect(place.read('later/in/wait.csv') === big).toBe(true);
    expect(place.list('out')).toEqual([]);
  });

  it.each(pairs.slice(0, 2))('names what was delivered since, and keeps the replaced store (%s)', async (kind) => {
    const place = await site({ store: await storeOf(kind) }, { 'in/monday': '1' });
    await place.run(['token', 'create', 'old', '--role', 'viewer']);
    await place.run(['run', '--once']);
    await place.run(['backup', place.path('b')]);
    place.write({ 'in/tuesday': '2' });
    await place.run(['run', '--once']);
    await place.run(['token', 'revoke', 'old']);
    const { since, replaced } = await place.json(['restore', place.path('b')]);
    expect(since.delivered.items).toEqual([{ number: 2, name: 'tuesday' }]);
    expect((await place.json(['token', 'list'])).find(({ name }) => name === 'old').revokedAt).toBeGreaterThan(0);
    await place.run(['run', '--once']);
    expect((await place.json(['history'])).map(({ number }) => number)).toEqual([3, 1]);
    await place.run(['restore', replaced]);
    expect((await place.json(['history'])).map(({ number }) => number)).toEqual([2, 1]);
  });

  it('replaces a damaged store, and is refused when it is damaged itself', async () => {
    const place = await site({}, { 'in/a': '1', notes: 'my notes' });
    expect((await place.run(['backup', place.path('b')])).stderr).toContain('There is no store');
    await place.run(['run', '--once']);
    expect((await place.run(['backup', place.path('notes')])).stderr).toContain('is no backup of dropgate');
    expect(place.read('notes')).toBe('my notes');
    await place.run(['backup', place.path('b')]);
    expect((await place.run(['backup', place.path('b')])).code).toBe(0);
    const whole = readFileSync(place.path('b'));
    const flipped = Buffer.from(whole);
    flipped[whole.indexOf(place.read('state/token').trim()) + 5] ^= 1;
    for (const bytes of [whole.subarray(0, whole.length / 2), flipped, 'text']) {
      writeFileSync(place.path('bad'), bytes);
      expect((await place.run(['restore', place.path('bad')])).stderr).toMatch(/damaged.*Nothing was restored/);
    }
    for (const ending of ['-wal', '-shm']) rmSync(place.path(`state/dropgate.db${ending}`), { force: true });
    writeFileSync(place.path('state/dropgate.db'), 'rubbish'.repeat(1000));
    const { replaced } = await place.json(['restore', place.path('b')]);
    expect(readFileSync(replaced, 'utf8')).toMatch(/^rubbish/);
    expect(await place.json(['history'])).toHaveLength(1);
  });
});
