import { createHash } from 'node:crypto';
import { mkdirSync, readFileSync } from 'node:fs';
import pg from 'pg';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { machineId } from '../../src/base/machine.ts';
import { connectSqlite } from '../../src/store/sqlite.ts';
import { hasPostgres, startPostgres } from '../support/postgres.ts';
import { site } from '../support/program.ts';
import { bytesOf, filesBelow, restore } from './dump.mjs';
import { BIG, settingsOf, situations } from './situations.mjs';

let postgres;

async function fill(place, url, statements) {
  if (url) {
    const client = new pg.Client(url);
    await client.connect();
    return client.query(statements.join(';\n')).finally(() => client.end());
  }
  mkdirSync(place.path('state'), { recursive: true });
  const [journalMode, ...rest] = statements;
  const store = connectSqlite(place.path('state/dropgate.db'));
  await store.all(journalMode);
  await store.transaction(async (tx) => {
    for (const statement of rest) await tx.run(statement);
  });
  await store.close();
}

/** The site as the released program left it, after one run of today's. */
async function upgraded(store, name) {
  const url = store === 'postgres' ? await postgres.newDatabase() : undefined;
  const place = await site({ ...settingsOf(situations[name]), store: url });
  await fill(place, url, restore(store, name, place.folder, machineId()));
  const runOnce = async () => {
    const { code, stdout, stderr } = await place.run(['run', '--once']);
    expect(stdout + stderr).not.toContain('A fault in dropgate itself');
    expect([0, 1]).toContain(code);
  };
  await runOnce();
  return {
    ...place,
    history: () => place.json(['history']),
    /** Every file that deliveries have to do with, hidden ones too. */
    files: () =>
      Object.fromEntries(
        filesBelow(place.folder)
          .filter((file) => /^(in|out|other|sent)\/|^count$/.test(file))
          .map((file) => [file, place.read(file)]),
      ),
    async after(...command) {
      expect((await place.run(command)).code).toBe(0);
      await runOnce();
    },
  };
}

const delivered = { 'out/pay.csv': 'wages' };
const hello = { 'out/hello.txt': 'hello' };

describe.each(['sqlite', 'postgres'])('a %s store of the first release', (store) => {
  const test = it.skipIf(store === 'postgres' && !hasPostgres);
  beforeAll(async () => {
    if (store === 'postgres' && hasPostgres) postgres = await startPostgres();
  });
  afterAll(() => postgres?.stop());

  // Where a consumer had taken a file, it was removed before the dump: a second delivery would show.
  test.each([
    ['delivered', 'does not send a kept file again', { 'in/pay.csv': 'wages' }],
    ['submitted', 'runs the Process', hello],
    ['retrying', 'tries again', delivered],
    ['begun', 'removes the temporary file and starts over', delivered],
    ['before the rename', 'publishes the staged file', delivered],
    ['refused', 'publishes the staged file', delivered],
    ['one of two targets', 'serves only the other', { 'other/pay.csv': 'wages' }],
    ['appended', 'does not append again', { 'out/pay.csv': 'old wages' }],
    ['task ended', 'takes its result and repeats no step', { count: 'ran\n', 'out/two': 'wages' }],
    ['source aside', 'archives it', { 'sent/pay.csv': 'wages' }],
    ['archive refused', 'archives it', { 'sent/pay.csv': 'wages' }],
    ['wildcard', 'copies the rest', { 'out/b.csv': 'b', 'out/c.csv': 'c' }],
  ])('%s: %s', async (name, _, files) => {
    const place = await upgraded(store, name);
    expect(place.files()).toEqual(files);
    expect(await place.history()).toMatchObject([{ number: 1, state: 'succeeded' }]);
  });

  test.each([
    ['held', 'HI', 'release', {}, hello],
    ['timed', 'WS', 'release', {}, hello],
    ['held in error', 'HE', 'retry', { 'in/pay.csv': 'wages' }, delivered],
  ])('%s: waits as %s until a %s', async (name, status, command, before, after) => {
    const place = await upgraded(store, name);
    expect([await place.json(['queue']), place.files()]).toEqual([[expect.objectContaining({ status })], before]);
    await place.after(command, '1');
    expect(place.files()).toEqual(after);
  });

  test('checkpoint: goes on from it, with the right hash', async () => {
    const place = await upgraded(store, 'checkpoint');
    const [{ steps, sha256 }] = await place.history();
    expect(steps[0].resumedAt).toBeGreaterThan(1_000_000);
    expect(sha256).toBe(createHash('sha256').update(bytesOf(BIG)).digest('hex'));
    expect(readFileSync(place.path('out/big')).equals(bytesOf(BIG))).toBe(true);
    expect([place.list('in'), place.list('out')]).toEqual([[], ['big']]);
  });

  test('after the rename: assumes the delivery, and keeps its bytes in custody', async () => {
    const place = await upgraded(store, 'after the rename');
    expect(place.files()).toEqual({});
    expect(await place.history()).toMatchObject([{ state: 'succeeded', steps: [{ proof: 'assumed' }] }]);
    const [{ path }] = await place.json(['custody']);
    expect(readFileSync(path, 'utf8')).toBe('wages');
  });

  test('refused and cleaned: is in doubt, and keeps the source until an operator decides', async () => {
    const place = await upgraded(store, 'refused and cleaned');
    expect(place.files()).toEqual({ 'in/pay.csv': 'wages' });
    expect(await place.json(['events'])).toContainEqual(expect.objectContaining({ title: 'DeliveryInDoubt' }));
    await place.after('resolve', '1', '--send-again');
    expect(place.files()).toEqual(delivered);
  });

  test('leftovers: removes them', async () => {
    const place = await upgraded(store, 'leftovers');
    expect([place.files(), await place.history()]).toEqual([{}, [expect.objectContaining({ state: 'gone' })]]);
  });

  test('task died: does not run it again, fails, and keeps the source', async () => {
    const place = await upgraded(store, 'task died');
    expect(place.files()).toEqual({ count: 'ran\n', 'in/pay.csv': 'wages' });
    expect(await place.history()).toMatchObject([{ state: 'failed' }]);
  });
});
