import { expect, it } from 'vitest';
import { slotsThatWait } from '../../src/core/stalls.ts';

const slot = (target, headway, idleMs) => ({
  target,
  runs: new Set([{ headway }]),
  watch: { idleMs, stalled: idleMs >= 10_000 },
});

it.each([
  ['its partner does not answer', true, [slot('to a', 0, 3000), slot('to a', 0, 0)]],
  ['only another partner answers', true, [slot('to a', 0, 3000), slot('to b', 5, 0)]],
  ['its partner has stopped answering', true, [slot('to a', 0, 3000), slot('to a', 5, 3000)]],
  ['it has stalled beside one that moves', true, [slot('to a', 0, 10_000), slot('to a', 5, 0)]],
  ['it waits behind files that move', false, [slot('to a', 0, 3000), slot('to a', 5, 0)]],
  ['it has only just started', false, [slot('to a', 0, 500)]],
])('a slot needs a snapshot when %s: %s', (_, needed, slots) => {
  expect(slotsThatWait(slots).includes(slots[0])).toBe(needed);
});
