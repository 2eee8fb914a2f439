import { expect, it } from 'vitest';
import { KnownFiles } from '../../../src/agent/watching/known-files.ts';
import { keyBelow, PrintTable } from '../../../src/agent/watching/print-table.ts';
import { Rota } from '../../../src/agent/watching/rota.ts';
import { seededRandom } from '../../simulation/random.mjs';

it.each([1, 2, 3])('a table holds what a Map does, also where its keys crowd at its end (seed %i)', (seed) => {
  const random = seededRandom(seed);
  const keys = Array.from({ length: 400 }, (_, low) => ({
    high: 2 ** 32 - 1 - random.below(low % 2 ? 2 ** 26 : 2 ** 32),
    low,
  }));
  const [table, model] = [new PrintTable(), new Map()];
  for (let step = 1; step <= 6000; step++) {
    const key = keys[random.below(keys.length)];
    if (random.chance(0.6)) {
      model.set(key, { print: 2 ** 52 + step, flags: 1 + (step % 3) });
      table.set(key, 2 ** 52 + step, 1 + (step % 3));
    } else {
      model.delete(key);
      table.delete(key);
    }
    if (step % 1000 === 0) {
      table.rewrite((flags) => flags - 1);
      for (const [each, entry] of model) if (--entry.flags === 0) model.delete(each);
    }
    if (step % 100 !== 0) continue;
    expect([table.size, keys.map((each) => table.get(each))]).toEqual([
      model.size,
      keys.map((each) => model.get(each)),
    ]);
  }
});

it('spreads names that are alike over each half of a key', () => {
  const keys = Array.from({ length: 100_000 }, (_, at) => keyBelow({ high: 1, low: 2 }, `INV_2030_${at}.csv`));
  // By chance alone, about one pair shares a half.
  for (const half of ['high', 'low']) expect(new Set(keys.map((key) => key[half])).size).toBeGreaterThan(99_990);
  expect(new Set(keys.map(({ high, low }) => `${high} ${low}`)).size).toBe(100_000);
});

function knownWith(...paths) {
  const gone = [];
  const known = new KnownFiles((folder) => gone.push(folder));
  for (const [index, path] of paths.entries()) known.remember(path, index + 1);
  return { known, gone };
}

it('forgets what a scan has not come across, but not what came during it', () => {
  const { known, gone } = knownWith('stays', 'went', 'old/deep/a', 'kept/a');
  known.scanBegins();
  expect(known.listed('', 'stays')).toMatchObject({ print: 1, isClaimed: true });
  known.listed('kept', 'a');
  known.remember('new/b', 9);
  known.scanEnded();
  const prints = ['stays', 'went', 'old/deep/a', 'kept/a', 'new/b'].map((path) => known.printOf(path));
  expect([prints, known.size, gone]).toEqual([[1, undefined, undefined, 4, 9], 3, ['old/deep', 'old']]);
});

it('knows nothing in a folder that has taken the place of another', () => {
  const { known } = knownWith('day/a');
  known.forget('day');
  expect(known.listed('day', 'a')).toBeUndefined();
});

it('forgets only the unmatched files for new rules', () => {
  const { known } = knownWith('sent');
  known.remember('odd', 5, true);
  expect([known.forgetUnmatched(), known.forgetUnmatched()]).toEqual([true, false]);
  expect([known.printOf('sent'), known.printOf('odd')]).toEqual([1, undefined]);
});

it('gives each file one turn in a round, though the shares differ', () => {
  const files = Array.from({ length: 1000 }, (_, at) => ({ place: at / 1000 }));
  const rota = new Rota();
  rota.next(0.625);
  const turns = [0.25, 0.5, 0.125, 0.125].map((share) => files.filter(rota.next(share)));
  expect([turns.map(({ length }) => length), new Set(turns.flat()).size]).toEqual([[250, 500, 125, 125], 1000]);
});
