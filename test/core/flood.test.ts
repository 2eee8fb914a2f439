import { setImmediate as nextTurn } from 'node:timers/promises';
import { afterEach, beforeEach, expect, it, vi } from 'vitest';
import { Flood } from '../../src/core/flood.ts';

const QUICK = '256:1:rule default';
const sqlite = { dialect: 'sqlite' };
const entries = (count, last) => Array.from({ length: count }, (_, at) => ({ number: last - count + 1 + at }));
const waits = (pacing) => Promise.race([pacing.then(() => false), nextTurn(true)]);

beforeEach(() => vi.useFakeTimers({ toFake: ['performance'] }));
afterEach(() => vi.useRealTimers());

it.each([
  ['the entry is near its head', QUICK, 256, 1000],
  ['only a few files come', QUICK, 3, 5000],
  ['the files go to a partner', '256:1:to bank', 256, 5000],
])('holds no claim back when %s', async (_, lane, count, number) => {
  const flood = new Flood('a');
  await flood.noteTaken(sqlite, lane, entries(count, 256));
  expect(await waits(flood.pace(number))).toBe(false);
});

it.each([
  ['has come near', (flood) => flood.noteTaken(sqlite, QUICK, entries(256, 4000))],
  ['has not moved for a moment', () => vi.advanceTimersByTime(250)],
])('holds claims back until the flood %s', async (_, happen) => {
  const flood = new Flood('a');
  await flood.noteTaken(sqlite, QUICK, entries(256, 256));
  const pacing = flood.pace(5000);
  expect(await waits(pacing)).toBe(true);
  await happen(flood);
  await pacing;
});

it('holds no claim back once the flood is stuck', async () => {
  const flood = new Flood('a');
  await flood.noteTaken(sqlite, QUICK, entries(256, 256));
  vi.advanceTimersByTime(2000);
  expect(await waits(flood.pace(5000))).toBe(false);
});
