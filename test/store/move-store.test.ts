import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { addAudit } from '../../src/store/add-audit.ts';
import { addEntries } from '../../src/store/add-entries.ts';
import { addEvents } from '../../src/store/add-events.ts';
import { joinMembers } from '../../src/store/members.ts';
import { moveStore } from '../../src/store/move-store.ts';
import { openStore } from '../../src/store/open-store.ts';
import { connectPostgres } from '../../src/store/postgres.ts';
import { addToken, findToken } from '../../src/store/tokens.ts';
import { hasPostgres, startPostgres } from '../support/postgres.ts';
import { scratch } from '../support/scratch.ts';

const entry = (path) => ({
  origin: 'file',
  submitter: 'inbox',
  path,
  size: 2 ** 40,
  status: 'WA',
  spec: { turns: [7] },
});

async function opened(where) {
  const store = await openStore(where);
  onTestFinished(() => store.close());
  return store;
}

describe.skipIf(!hasPostgres)('moving a store to PostgreSQL (apt-get install postgresql)', () => {
  let postgres;
  beforeAll(async () => {
    postgres = await startPostgres();
  });
  afterAll(() => postgres?.stop());

  async function setUp(count = 3) {
    const state = scratch();
    const source = await opened({ state });
    const paths = Array.from({ length: count }, (_, index) => `É "${index}"\n\\\uef80😀?.csv`);
    await source.transaction((tx) => addEntries(tx, paths.map(entry)));
    return { state, source, url: await postgres.newDatabase() };
  }

  it('takes every row over, and goes on counting where the old store stopped', async () => {
    const { state, source, url } = await setUp(2100);
    const secret = await addToken(source, 'ops', 'operator', []);
    await addEvents(
      source,
      ['one', 'two'].map((title) => ({ title, contents: '', source: 'command' })),
    );
    await source.run('DELETE FROM events WHERE id = 2');
    expect((await moveStore(state, url, 'ann')).rows).toMatchObject({ entries: 2100, turns: 2100, events: 1 });
    const target = await opened({ state, store: url });
    expect(target.id).toBe(source.id);
    const everything = 'SELECT * FROM entries ORDER BY number';
    expect(await target.all(everything)).toEqual(await source.all(everything));
    expect(await findToken(target, secret)).toMatchObject({ name: 'ops' });
    expect(await target.transaction((tx) => addEntries(tx, [entry('next')]))).toEqual([2101]);
    await addEvents(target, [{ title: 'three', contents: '', source: 'command' }]);
    expect(await target.all('SELECT id FROM events ORDER BY id')).toEqual([{ id: 1 }, { id: 3 }]);
  });

  it('leaves the old store unusable, even to a program that had it open', async () => {
    const { state, source, url } = await setUp();
    await moveStore(state, url, 'ann');
    await expect(openStore({ state })).rejects.toThrow(/was moved to postgres:\/\/127.0.0.1/);
    await expect(source.transaction((tx) => addEntries(tx, [entry('late')]))).rejects.toThrow('was moved');
    await expect(moveStore(state, await postgres.newDatabase(), 'ann')).rejects.toThrow('already');
  });

  it('moves nothing into a database in use, nor from under a running dropgate', async () => {
    const { state, source, url } = await setUp();
    await addAudit(await opened({ state, store: url }), 'bob', 'submit', 'Process 1');
    await expect(moveStore(state, url, 'ann')).rejects.toThrow('is in use');
    await joinMembers(source, { id: 'a', role: 'gatekeeper', pid: 42, host: 'here' }, 'machine', 600_000);
    await expect(moveStore(state, await postgres.newDatabase(), 'ann')).rejects.toThrow('pid 42');
    expect(await (await opened({ state })).all('SELECT number FROM entries')).toHaveLength(3);
  });

  it('finishes a move that was cut short, and lets nothing use the target until then', async () => {
    const { state, source, url } = await setUp();
    await source.run(`CREATE TRIGGER cut BEFORE INSERT ON meta BEGIN SELECT RAISE(ABORT, 'power cut'); END`);
    await expect(moveStore(state, url, 'ann')).rejects.toThrow('power cut');
    await expect(opened({ state, store: url })).rejects.toThrow('cut short');

    await source.run('DROP TRIGGER cut');
    await source.transaction((tx) => addEntries(tx, [entry('meanwhile')]));
    expect((await moveStore(state, url, 'ann')).rows.entries).toBe(4);

    const target = connectPostgres(url);
    onTestFinished(() => target.close());
    await target.run("INSERT INTO meta (key, value) VALUES ('arriving', ?)", [source.id]);
    expect((await moveStore(state, url, 'ann')).rows).toEqual({});
    expect(await (await opened({ state, store: url })).all('SELECT number FROM entries')).toHaveLength(4);
  });
});
