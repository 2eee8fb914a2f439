import { describe, expect, it } from 'vitest';
import { settledAt, stillSince } from '../../../src/agent/watching/settle.ts';

const now = { steady: 10_000, wall: 1_000_000 };
const file = (ctimeMs) => ({ type: 'file', size: 1, ctimeMs });
const ours = { isOurs: true, grainMs: 0 };

describe('settling', () => {
  it("counts from the last change where file times are this host's, and from now elsewhere", () => {
    expect(stillSince(file(998_500), ours, now)).toBe(8500);
    expect(stillSince(file(998_500), { ...ours, isOurs: false }, now)).toBe(10_000);
  });

  it('does not hold a file for a time in the future', () => {
    expect(stillSince(file(9_000_000), ours, now)).toBe(10_000);
  });

  it('waits out the grain of the file times, within which a rewrite would not show', () => {
    expect(settledAt(file(1.5), 100, 0, ours)).toBe(100);
    expect(settledAt(file(1.5), 100, 0, { ...ours, grainMs: 12 })).toBe(112);
    expect(settledAt(file(4000), 100, 0, ours)).toBe(2100);
    expect(settledAt(file(4000), 100, 5000, ours)).toBe(5100);
  });
});
