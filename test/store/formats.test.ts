import { hash } from 'node:crypto';
import { expect, it, onTestFinished } from 'vitest';
import { formats } from '../../src/store/migrations/formats.ts';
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

it('makes the released formats with the statements that users have run', () => {
  const released = formats.slice(0, 2).map((statements) => hash('sha256', statements.join('')).slice(0, 16));
  expect(released).toEqual(['c9ea25f7d5de9b45', 'f07b3aa772af4c85']);
});
