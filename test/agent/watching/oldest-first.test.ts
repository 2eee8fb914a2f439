import { expect, it } from 'vitest';
import { oldestFirst } from '../../../src/agent/watching/oldest-first.ts';

it('sorts a large backlog by time, and by name within one time', async () => {
  const sorted = Array.from({ length: 10_007 }, (_, index) => ({ path: `f${1e5 + index}`, mtimeMs: index >> 8 }));
  const mixed = sorted.map((_, index) => sorted[(index * 7919) % sorted.length]);
  expect(await oldestFirst(mixed)).toEqual(sorted);
});
