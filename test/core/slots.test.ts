import { expect, it } from 'vitest';
import { retryWait } from '../../src/core/runner/outcome.ts';
import { freeSlot } from '../../src/core/slots.ts';

const queue = { parallel: 8, perTarget: 4 };

function fill(busy, target, rank = 1) {
  const positions = [];
  for (;;) {
    const position = freeSlot({ class: rank, target }, busy, queue);
    if (position === undefined) return positions;
    busy.push({ position, target });
    positions.push(position);
  }
}

it('keeps the last slots for targets that have none', () => {
  const busy = [];
  expect(['a', 'b', 'c', 'd', 'e'].map((target) => fill(busy, target).length)).toEqual([4, 2, 1, 1, 0]);
});

it('gives class n the slots from n on, and a class beyond them the last', () => {
  expect([fill([], 'a', 7), fill([], 'a', 50)]).toEqual([[7, 8], [8]]);
});

it('waits briefly, then long, then gives up', () => {
  const retry = { short: { waitMs: 1, attempts: 2 }, long: { waitMs: 9, attempts: 1 } };
  expect([1, 2, 3, 4].map((attempts) => retryWait(retry, attempts))).toEqual([1, 1, 9, undefined]);
});
