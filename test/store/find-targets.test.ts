import { expect, it } from 'vitest';
import { findHistory } from '../../src/store/queries/find-history.ts';
import { onBothStores } from '../core/events/stores.ts';

onBothStores((newStore) => {
  it('pages through the last deliveries to targets, newest first, wherever they lie in the table', async () => {
    const store = await (await newStore())();
    await store.run(
      `WITH RECURSIVE counted (n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM counted WHERE n < 12000)
       INSERT INTO entries (number, origin, state, rule, search, submitter, priority, class, arrived_at, spec)
       SELECT n, 'file', 'succeeded', 'r' || (n % 4000), 'x', '', 10, 1, n, '{}' FROM counted`,
    );
    await store.run(
      `INSERT INTO targets (target, number)
       SELECT CASE WHEN number % 2000 = 0 THEN 'bank:/in/' || number || '/PAY_1.csv' ELSE 'bank:/in/' || number END, number
       FROM entries`,
    );
    const found = async (query) => {
      const { items, next } = await findHistory(store, { ...query, limit: 4 });
      const numbers = items.map(({ number }) => number / 1000);
      return next ? [...numbers, ...(await found({ ...query, cursor: next }))] : numbers;
    };
    for (const target of ['pay_1', 'PAY_*.csv', 'bank:/in/*.csv'])
      expect(await found({ target })).toEqual([12, 10, 8, 6, 4, 2]);
    expect(await found({ target: 'bank:', rule: 'r0' })).toEqual([12, 8, 4]);
    for (const target of ['AY_*', 'PAY%']) expect(await found({ target })).toEqual([]);
  });
});
