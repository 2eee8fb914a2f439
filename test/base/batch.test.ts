import { setImmediate } from 'node:timers/promises';
import { expect, it } from 'vitest';
import { batched } from '../../src/base/batch.ts';

function doubler(most, atOnce) {
  const batches = [];
  const run = (items) =>
    new Promise((resolve, reject) =>
      batches.push({ items, end: () => resolve(items.map((item) => 2 * item)), reject }),
    );
  return { batches, call: batched(run, most, atOnce), begun: () => batches.map(({ items }) => items) };
}

it('gathers the calls that come while a batch runs', async () => {
  const { batches, call, begun } = doubler(2);
  const results = [call(1)];
  await setImmediate();
  results.push(call(2), call(3), call(4));
  for (const expected of [[[1]], [[1], [2, 3]], [[1], [2, 3], [4]]]) {
    await setImmediate();
    expect(begun()).toEqual(expected);
    batches.at(-1).end();
  }
  expect(await Promise.all(results)).toEqual([2, 4, 6, 8]);
});

it('starts only full batches beside another, and fails only the calls of one that fails', async () => {
  const { batches, call, begun } = doubler(2, 3);
  const results = Promise.allSettled([1, 2, 3, 4, 5].map(call));
  await setImmediate();
  expect(begun()).toEqual([
    [1, 2],
    [3, 4],
  ]);
  batches[1].reject('broken');
  await setImmediate();
  expect(batches.length).toBe(2);
  batches[0].end();
  await setImmediate();
  batches[2].end();
  expect((await results).map(({ value, reason }) => value ?? reason)).toEqual([2, 4, 'broken', 'broken', 10]);
});
