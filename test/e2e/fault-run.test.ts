import { expect, it, onTestFinished } from 'vitest';
import { faultRun } from '../../scripts/fault-run/fault-run.mjs';
import { hasPostgres, startPostgres } from '../support/postgres.ts';
import { programPath } from '../support/program.ts';

const NOTHING_WRONG = {
  lost: 0,
  twice: 0,
  partial: 0,
  tooEarly: 0,
  temporary: 0,
  misplacedSources: 0,
  notRecordedOnce: 0,
  heldForAnOperator: 0,
  failed: 0,
};

async function shortRun(store) {
  const { wrong, kills, pauses } = await faultRun({ program: programPath(), store, files: 600, faults: 10, seed: 3 });
  expect(wrong).toEqual(NOTHING_WRONG);
  expect(Math.min(kills, pauses)).toBeGreaterThan(0);
}

it('delivers each file once while three agents on SQLite are killed and paused', () => shortRun(), 300_000);

it.skipIf(!hasPostgres)(
  'delivers each file once while three cores on PostgreSQL are killed and paused',
  async () => {
    const postgres = await startPostgres();
    onTestFinished(postgres.stop);
    await shortRun(await postgres.newDatabase());
  },
  300_000,
);
