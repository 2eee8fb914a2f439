import { expect, it } from 'vitest';
import { claimFiles } from '../../src/store/claim-files.ts';
import { claimedStamps, stampOf } from '../../src/store/claims.ts';
import { becomeGatekeeper, joinMembers, removeMember, renewLease } from '../../src/store/members.ts';
import { addOnce } from '../../src/store/once.ts';
import { pruneHistory } from '../../src/store/prune-history.ts';
import { endRuns, saveCursors } from '../../src/store/record-runs.ts';
import { requeueOrphans, requeueUnknown, wakeDue } from '../../src/store/requeue.ts';
import { readyLanes, takeNext } from '../../src/store/take-next.ts';
import { onBothStores } from '../core/events/stores.ts';

const version = (changes) => ({ size: 3, mtime: '100', ctime: '200', identity: '7:1', ...changes });
const entry = (changes) => ({ origin: 'file', status: 'WA', submitter: 'test', lane: 'lane', spec: {}, ...changes });
const candidate = (path, changes, more) => ({
  watch: 'inbox',
  path,
  version: version(changes),
  provisional: false,
  entry: entry({ watch: 'inbox', path }),
  ...more,
});
const claim = async (store, ...candidates) =>
  (await store.transaction((tx) => claimFiles(tx, candidates))).map(({ is }) => is);
const add = (store, ...entries) =>
  store.transaction((tx) =>
    addOnce(
      tx,
      entries.map((each) => ({ entry: entry(each) })),
    ),
  );
const join = (store, id, leaseMs = 60_000) => joinMembers(store, { id, role: 'standby', pid: 1 }, 'machine', leaseMs);
const take = (store, owner, most = 100, lane = 'lane') => store.transaction((tx) => takeNext(tx, owner, lane, most));
const numbers = (rows) => rows.map(({ number }) => number);

function end(store, { number, generation, spec, path }, changes = {}, claimed = {}) {
  const own = { watch: 'inbox', path, number, stamp: stampOf(version()), identity: '7:1' };
  const claims = path ? [{ ...own, outcome: 'succeeded', sha256: 'abc', released_at: null, ...claimed }] : [];
  const lists = {
    sweep: [],
    targets: [],
    receipts: [],
    notes: [],
    events: [],
    notifications: [],
    turns: JSON.parse(spec).turns ?? [],
    claims,
  };
  const ending = {
    number,
    generation,
    cursor: null,
    steps: null,
    attempts: 0,
    ended: 'succeeded',
    ...lists,
    ...changes,
  };
  return store.transaction((tx) => endRuns(tx, [ending]));
}

onBothStores((newStore) => {
  async function fresh() {
    const open = await newStore();
    const store = await open();
    await join(store, 'a');
    return { open, store };
  }

  async function delivered(store, path, claimed) {
    await claim(store, candidate(path));
    await end(store, (await take(store, 'a'))[0], {}, claimed);
  }

  it('gives a file that several agents submit at once to exactly one', async () => {
    const { open } = await fresh();
    const stores = await Promise.all([open(), open(), open()]);
    const files = Array.from({ length: 50 }, (_, n) => candidate(`f${n}`));
    const answers = await Promise.all(stores.map((store) => claim(store, ...files, files[0])));
    expect(answers.flat().filter((is) => is === 'new')).toHaveLength(50);
    expect(await take(stores[0], 'a')).toHaveLength(50);
  });

  it('tells a chmod from new bytes under the same size and time by their hash', async () => {
    const { store } = await fresh();
    await claim(store, candidate('f'));
    expect(await claim(store, candidate('f', { ctime: '300' }))).toEqual(['pending']);
    await end(store, (await take(store, 'a'))[0]);
    expect(await claim(store, candidate('f', { ctime: '300' }))).toEqual(['unsure']);
    expect(await claim(store, candidate('f', { ctime: '300' }, { sha256: 'abc' }))).toEqual(['touched']);
    expect(await claim(store, candidate('f', { ctime: '300' }))).toEqual(['claimed']);
    expect(await claim(store, candidate('f', { ctime: '400' }, { sha256: 'other' }))).toEqual(['new']);
  });

  it('takes the same bytes as new once the earlier file has left the watch', async () => {
    const { store } = await fresh();
    await delivered(store, 'f', { released_at: 1 });
    expect(await claim(store, candidate('f', { ctime: '300' }))).toEqual(['new']);
  });

  it('lets a later rule have a file that was unmatched', async () => {
    const { store } = await fresh();
    const unmatched = candidate(
      'f',
      {},
      { provisional: true, entry: entry({ status: undefined, ended: 'unmatched' }) },
    );
    expect([await claim(store, unmatched), await claim(store, unmatched)]).toEqual([['new'], ['claimed']]);
    expect(await claimedStamps(store, 'inbox', [{ path: 'f', version: version() }])).toEqual([false]);
    expect(await claim(store, candidate('f'))).toEqual(['new']);
    expect(await claimedStamps(store, 'inbox', [{ path: 'f', version: version() }])).toEqual([true]);
  });

  it('keeps any name as it is', async () => {
    const { store } = await fresh();
    const names = ["it's ?", 'a\nb', '\\u0000', 'e\u0301', '\u00e9', '\uefff', '%_', '007', 'null'];
    await claim(store, ...names.map((name) => candidate(name)));
    expect((await take(store, 'a')).map(({ path }) => path)).toEqual(names);
  });

  it('hands out work by priority, then in order, and each entry to one core', async () => {
    const { open, store } = await fresh();
    await join(store, 'b');
    await add(store, {}, { priority: 15 }, {}, { lane: 'other', priority: 12 });
    expect(await readyLanes(store)).toEqual(['lane', 'other']);
    expect(numbers(await take(store, 'a', 2))).toEqual([2, 1]);
    expect(await readyLanes(store)).toEqual(['other', 'lane']);
    await add(store, ...Array(40).fill({}));
    const second = await open();
    const taken = await Promise.all([take(store, 'a', 30), take(second, 'b', 30)]);
    expect(new Set(numbers(taken.flat())).size).toBe(41);
    expect(taken.flat()).toHaveLength(41);
  });

  it('runs entries that share a turn one after another', async () => {
    const { store } = await fresh();
    await add(store, ...[[1], [1, 2], [2], [3]].map((turns) => ({ spec: { turns } })));
    const [first, fourth] = await take(store, 'a');
    expect(numbers([first, fourth])).toEqual([1, 4]);
    await end(store, first);
    const second = await take(store, 'a');
    expect(numbers(second)).toEqual([2]);
    await end(store, second[0], { ended: undefined, status: 'WR', nextAt: 5 });
    expect(await take(store, 'a')).toEqual([]);
    await wakeDue(store, 5);
    await end(store, (await take(store, 'a'))[0]);
    expect(numbers(await take(store, 'a'))).toEqual([3]);
  });

  it('lets a core that was removed neither take, save nor record', async () => {
    const { store } = await fresh();
    await join(store, 'b');
    await add(store, {}, {});
    const [stale] = await take(store, 'a', 1);
    await removeMember(store, 'a');
    expect(await store.transaction(requeueOrphans)).toBe(1);
    const save = ({ number, generation }) =>
      store.transaction((tx) => saveCursors(tx, [{ number, generation, cursor: '{}', steps: null }]));
    expect([await take(store, 'a'), await save(stale), await renewLease(store, { id: 'a' }, 1)]).toEqual([
      [],
      new Set(),
      false,
    ]);
    const [resumed] = await take(store, 'b', 1);
    const events = [{ title: 'ProcessFailed', contents: '', source: 'dropgate' }];
    expect([await save(stale), await end(store, stale, { events })]).toEqual([new Set(), new Set()]);
    expect(await store.all('SELECT 1 FROM events')).toEqual([]);
    expect(await end(store, resumed)).toEqual(new Set([1]));
  });

  it('takes back what a core was given without hearing of it', async () => {
    const { store } = await fresh();
    await add(store, {}, {});
    await take(store, 'a');
    expect(await requeueUnknown(store, 'a', [1])).toBe(1);
    expect(numbers(await take(store, 'a'))).toEqual([2]);
  });

  it('has one gatekeeper, and removes a member only while its lease has run out', async () => {
    const { store } = await fresh();
    await join(store, 'b', -1000);
    expect([
      await becomeGatekeeper(store, 'b', 'gatekeeper'),
      await becomeGatekeeper(store, 'a', 'gatekeeper'),
    ]).toEqual([true, false]);
    expect([await removeMember(store, 'a', true), await removeMember(store, 'b', true)]).toEqual([false, true]);
    expect(await becomeGatekeeper(store, 'a', 'gatekeeper')).toBe(true);
  });

  it('adds an entry once for a key', async () => {
    const { store } = await fresh();
    const once = () =>
      store.transaction((tx) =>
        addOnce(
          tx,
          ['k', 'k'].map((key) => ({ key, entry: entry() })),
        ),
      );
    expect([...(await once()), ...(await once())].map(({ number, added }) => [number, added])).toEqual([
      [1, true],
      [1, false],
      [1, false],
      [1, false],
    ]);
  });

  it('prunes what has ended, but never the claim on a kept file', async () => {
    const { store } = await fresh();
    await delivered(store, 'kept');
    await delivered(store, 'deleted', { released_at: 1 });
    await claim(store, candidate('waiting'));
    expect(await pruneHistory(store, Date.now() + 60_000)).toBe(2);
    expect(await store.all('SELECT path FROM entries')).toEqual([{ path: 'waiting' }]);
    expect(await store.all('SELECT path FROM claims ORDER BY path')).toEqual([{ path: 'kept' }, { path: 'waiting' }]);
    expect(await claim(store, candidate('kept'), candidate('other'))).toEqual(['claimed', 'new']);
    expect(numbers(await take(store, 'a'))).toEqual([3, 4]);
  });

  it('refuses a store from a newer release', async () => {
    const { open, store } = await fresh();
    await store.run("UPDATE meta SET value = '999' WHERE key = 'format'");
    await expect(open()).rejects.toThrow(/format 999, from a newer dropgate/);
    expect(await store.all("SELECT value FROM meta WHERE key = 'format'")).toEqual([{ value: '999' }]);
  });
});
