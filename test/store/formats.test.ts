import { expect, it, onTestFinished } from 'vitest';
import { openStore } from '../../src/store/open-store.ts';
import { scratch } from '../support/scratch.ts';

it('has only tables that a move and a backup can carry', async () => {
  const store = await openStore({ state: scratch() });
  onTestFinished(() => store.close());
  const tables = await store.all(
    `SELECT list.name, max(pk) > 0 AS keyed, min(info.type IN ('TEXT', 'BIGINT', 'INTEGER')) AS plain
     FROM sqlite_schema AS list, pragma_table_info(list.name) AS info
     WHERE list.type = 'table' AND list.name NOT LIKE 'sqlite%' GROUP BY list.name`,
  );
  expect(tables.length).toBeGreaterThan(10);
  expect(tables.filter(({ keyed, plain }) => !keyed || !plain)).toEqual([]);
});
