import { expect, it } from 'vitest';
import { addEntries } from '../../src/store/add-entries.ts';
import { findArrivals } from '../../src/store/find-arrivals.ts';
import { onBothStores } from '../core/events/stores.ts';

onBothStores((newStore) => {
  it("pages through one watch's arrivals in a span, also where times and numbers disagree", async () => {
    const store = await (await newStore())();
    const entries = Array.from({ length: 2400 }, (_, index) => ({
      ...{ origin: 'file', submitter: 'test', ended: 'unmatched', spec: {} },
      watch: index % 2 === 0 ? 'inbox' : 'other',
      path: `${index + 1}.csv`,
    }));
    await store.transaction((tx) => addEntries(tx, entries));
    await store.run('UPDATE entries SET arrived_at = CASE WHEN number = 3 THEN 500 ELSE number END');

    const first = await findArrivals(store, 'inbox', 100, 2300, 0);
    const second = await findArrivals(store, 'inbox', 100, 2300, first.at(-1).number);
    expect(first).toHaveLength(1000);
    const numbers = [3, ...Array.from({ length: 1100 }, (_, index) => 101 + 2 * index)];
    expect([...first, ...second]).toEqual(numbers.map((number) => ({ number, path: `${number}.csv` })));
    expect(await findArrivals(store, 'inbox', 100, 2300, 2299)).toEqual([]);
    expect(await findArrivals(store, 'inbox', 9000, Number.MAX_SAFE_INTEGER, 0)).toEqual([]);
  });
});
