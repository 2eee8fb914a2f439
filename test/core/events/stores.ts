import { afterAll, beforeAll, describe, onTestFinished } from 'vitest';
import { openStore } from '../../../src/store/open-store.ts';
import { hasPostgres, startPostgres } from '../../support/postgres.ts';
import { scratch } from '../../support/scratch.ts';

/** Runs a suite on both stores. `newStore` gives a function that opens one more connection to a fresh store. */
export function onBothStores(suite) {
  const opener = (where) => async () => {
    const store = await openStore(where);
    onTestFinished(() => store.close());
    return store;
  };
  describe('on SQLite', () => suite(async () => opener({ state: scratch() })));
  describe.skipIf(!hasPostgres && !process.env.CI)('on PostgreSQL (apt-get install postgresql)', () => {
    let postgres;
    beforeAll(async () => {
      postgres = await startPostgres();
    });
    afterAll(() => postgres?.stop());
    suite(async () => opener({ state: scratch(), store: await postgres.newDatabase() }));
  });
}
