import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { addEntry } from '../../src/store/add-entries.ts';
import { crowdedLanes, noteBusy } from '../../src/store/busy-cores.ts';
import { cancelEntry, lockEntry } from '../../src/store/change-entry.ts';
import { claimFiles } from '../../src/store/claim-files.ts';
import { stampOf } from '../../src/store/claims.ts';
import { lockKeys, pruneLocks } from '../../src/store/locks.ts';
import { joinMembers, renewLease } from '../../src/store/members.ts';
import { addOnce } from '../../src/store/once.ts';
import { openStore } from '../../src/store/open-store.ts';
import { countWork } from '../../src/store/queries/count-work.ts';
import { endRuns } from '../../src/store/record-runs.ts';
import { takeNext } from '../../src/store/take-next.ts';
import { hasPostgres, startPostgres } from '../support/postgres.ts';
import { scratch } from '../support/scratch.ts';
import { until } from '../support/wait.ts';

const version = (ctime = '1') => ({ size: 3, mtime: '100', ctime, identity: '7:1' });
const entry = (turns, more) => ({ origin: 'file', status: 'WA', submitter: '', lane: 'l', spec: { turns }, ...more });
const add = (turns) => (tx) => addEntry(tx, entry(turns));
const claim = (path, turns, ctime) => async (tx) => {
  const file = { watch: 'inbox', path };
  return (await claimFiles(tx, [{ ...file, version: version(ctime), entry: entry(turns, file) }]))[0];
};
function end(rows, more) {
  const endings = rows.map(({ number, generation, spec, watch, path }) => ({
    ...{ number, generation, cursor: null, steps: null, attempts: 0, ended: 'succeeded', delivered: 3 },
    ...{ notes: [], events: [], notifications: [], sweep: [], targets: [], receipts: [] },
    turns: JSON.parse(spec).turns,
    claims: path
      ? [{ watch, path, number, stamp: stampOf(version()), identity: '7:1', outcome: 'succeeded', sha256: 'abc' }]
      : [],
    ...more,
  }));
  return (tx) => endRuns(tx, endings);
}

describe.runIf(hasPostgres)('transactions side by side on PostgreSQL', () => {
  let server;
  beforeAll(async () => {
    server = await startPostgres();
  });
  afterAll(() => server?.stop());

  async function fresh() {
    const store = await openStore({ state: scratch(), store: await server.newDatabase() });
    onTestFinished(store.close);
    await joinMembers(store, { id: 'a', role: 'core', pid: 1 }, 'machine', 600_000);
    const someoneWaits = async () => (await store.all('SELECT 1 FROM pg_locks WHERE NOT granted')).length > 0;
    const take = (most = 100) => store.transaction((tx) => takeNext(tx, 'a', 'l', most));
    return {
      store,
      take,
      someoneWaits,
      run: store.transaction,
      ready: async () => (await take()).map(({ number }) => number),
      /** `second` starts after `first` has done its work, and before that commits. */
      async overlap(first, second) {
        let later;
        let waited = true;
        const earlier = await store.transaction(async (tx) => {
          await tx.run('SET LOCAL idle_in_transaction_session_timeout = 0');
          const result = await first(tx);
          let done = false;
          later = store.transaction(second).finally(() => {
            done = true;
          });
          await until(async () => done || (await someoneWaits()));
          waited = !done;
          return result;
        });
        return { first: earlier, second: await later, waited };
      },
    };
  }

  it('lets arrivals and endings that share nothing pass each other, and counts them all', async () => {
    const { store, overlap, take } = await fresh();
    expect((await overlap(claim('a', [1]), claim('b', [2]))).waited).toBe(false);
    const [a, b] = await take();
    expect((await overlap(end([a]), end([b]))).waited).toBe(false);
    const { totals, hours } = await countWork(store, Date.now());
    expect(totals).toMatchObject({ arrivals: 2, deliveries: 2, bytes: 6 });
    expect(hours.reduce((sum, { deliveries }) => sum + deliveries, 0)).toBe(2);
  });

  it('numbers the arrivals for one target in the order in which they run', async () => {
    const { overlap, ready } = await fresh();
    const { first, second } = await overlap(claim('a', [1]), claim('b', [1]));
    expect(second.number).toBeGreaterThan(first.number);
    expect(await ready()).toEqual([first.number]);
  });

  it('gives no lower number to an arrival that joins a line late', async () => {
    const { store, run, someoneWaits } = await fresh();
    let late;
    const ahead = await run(async (tx) => {
      await tx.run('SET LOCAL idle_in_transaction_session_timeout = 0');
      await add([1])(tx);
      late = store.transaction(add([1]));
      await until(someoneWaits);
      return add([1])(tx);
    });
    expect(await late).toBeGreaterThan(ahead);
  });

  it('claims a path once', async () => {
    const { overlap } = await fresh();
    const { first, second } = await overlap(claim('a', []), claim('a', []));
    expect([first.is, second.is]).toEqual(['new', 'claimed']);
  });

  it("judges a touched file by its delivery's ending, if that came first", async () => {
    const { overlap, run, take } = await fresh();
    await run(claim('a', []));
    expect((await overlap(end(await take()), claim('a', [], '2'))).second.is).toBe('unsure');
  });

  it('adds an entry once for a key', async () => {
    const { overlap } = await fresh();
    const once = async (tx) => (await addOnce(tx, [{ key: 'slot', entry: entry([]) }]))[0];
    const { first, second } = await overlap(once, once);
    expect(second).toEqual({ number: first.number, added: false });
  });

  it.each(['ending', 'arrival'])('leaves no arrival waiting behind an entry that has ended: %s first', async (lead) => {
    const { overlap, run, take, ready } = await fresh();
    await run(add([1]));
    const sides = [end(await take()), add([1])];
    await overlap(...(lead === 'ending' ? sides : sides.reverse()));
    expect(await ready()).toEqual([2]);
  });

  it('frees an entry whose two lines end at once', async () => {
    const { overlap, run, take, ready } = await fresh();
    for (const turns of [[1], [2], [1, 2]]) await run(add(turns));
    const [a, b] = await take();
    await overlap(end([a]), end([b]));
    expect(await ready()).toEqual([3]);
  });

  it.each(['ending', 'cancel'])(
    'frees the third when the first ends and the second is cancelled: %s first',
    async (lead) => {
      const { overlap, run, take, ready } = await fresh();
      for (let count = 0; count < 3; count++) await run(add([1]));
      const sides = [end(await take()), async (tx) => cancelEntry(tx, await lockEntry(tx, 2))];
      await overlap(...(lead === 'ending' ? sides : sides.reverse()));
      expect(await ready()).toEqual([3]);
    },
  );

  it('shows a command how an entry has ended, and keeps a request that an ending comes after', async () => {
    const { overlap, run, take } = await fresh();
    for (const turns of [[1], [2]]) await run(add(turns));
    const [a, b] = await take();
    expect((await overlap(end([a]), (tx) => lockEntry(tx, 1))).second.state).toBe('succeeded');
    const ask = async (tx) => {
      await lockEntry(tx, 2);
      await tx.run("UPDATE entries SET request = 'cancel' WHERE number = 2");
    };
    await overlap(ask, end([b], { ended: undefined, status: 'WR' }));
    expect(await take()).toMatchObject([{ number: 2, request: 'cancel' }]);
  });

  it('leaves a flood to as many cores of a host as it has room for, while they get on with it', async () => {
    const { store } = await fresh();
    for (const [id, machine] of [
      ['b', 'machine'],
      ['c', 'machine'],
      ['far', 'other'],
    ]) {
      await joinMembers(store, { id, role: 'core', pid: 1 }, machine, 600_000);
    }
    const leaving = async (most) => {
      const ids = ['a', 'b', 'c', 'far'];
      const lanes = await Promise.all(ids.map((id) => crowdedLanes(store, id, most)));
      return ids.filter((_, index) => lanes[index].includes('l'));
    };
    await noteBusy(store, 'b', 'l', 600_000);
    expect([await leaving(1), await leaving(2)]).toEqual([['a', 'c'], []]);
    await noteBusy(store, 'c', 'l', 600_000);
    expect([await leaving(1), await leaving(2)]).toEqual([['a', 'c'], ['a']]);
    for (const id of ['b', 'c']) await noteBusy(store, id, 'l', -1);
    expect(await leaving(1)).toEqual([]);
  });

  it('renews a lease while all connections are taken by work', async () => {
    const { store, run } = await fresh();
    let renewed = false;
    const work = Array.from({ length: 20 }, () =>
      run((tx) => tx.run('SET LOCAL idle_in_transaction_session_timeout = 0').then(() => until(() => renewed))),
    );
    renewed = await renewLease(store.forLeases, { id: 'a' }, 1000);
    await Promise.all(work);
    expect(renewed).toBe(true);
  });

  it('repeats a transaction that met a deadlock', async () => {
    const { run } = await fresh();
    let holding = 0;
    const crosswise = (a, b) =>
      run(async (tx) => {
        await lockKeys(tx, () => [a]);
        holding++;
        await until(() => holding >= 2);
        await lockKeys(tx, () => [b]);
      });
    await Promise.all([crosswise('a', 'b'), crosswise('b', 'a')]);
    expect(holding).toBe(3);
  });

  it('prunes the rows of locks, but for those that are held', async () => {
    const { store, run, overlap } = await fresh();
    await run((tx) => lockKeys(tx, () => ['a', 'b']));
    const hold = (tx) => lockKeys(tx, () => ['a']);
    expect((await overlap((tx) => hold(tx).then(() => pruneLocks(store)), hold)).waited).toBe(true);
    expect(await store.all('SELECT 1 FROM locks')).toHaveLength(1);
  });

  it('keeps every line in order among many workers, without a deadlock', async () => {
    const { store, take } = await fresh();
    let seed = 7;
    const draw = (below) => {
      seed = (seed * 48271) % 2147483647;
      return seed % below;
    };
    let [asked, begun] = [0, 0];
    const run = (work) => {
      asked++;
      return store.transaction((tx) => {
        begun++;
        return work(tx);
      });
    };
    const last = new Map();
    const busy = new Set();
    let ended = 0;
    async function arrive() {
      for (let round = 0; round < 10; round++) {
        const batch = Array.from({ length: 4 }, () => ({ entry: entry([...new Set([draw(20), draw(20)])]) }));
        await run((tx) => addOnce(tx, batch));
      }
    }
    async function work() {
      const rows = await take(3);
      const lines = rows.flatMap(({ number, spec }) => JSON.parse(spec).turns.map((key) => [key, number]));
      for (const [key, number] of lines) {
        expect([busy.has(key), number > (last.get(key) ?? 0)]).toEqual([false, true]);
        busy.add(key);
        last.set(key, number);
      }
      if (rows.length === 0) return;
      await run(async (tx) => {
        await end(rows)(tx);
        for (const [key] of lines) busy.delete(key);
      });
      ended += rows.length;
    }
    const worker = async () => {
      while (ended < 120) await work();
    };
    await Promise.all([arrive(), arrive(), arrive(), worker(), worker(), worker()]);
    expect(begun).toBe(asked);
  });
});
