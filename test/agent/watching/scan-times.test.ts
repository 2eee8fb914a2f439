import { expect, it } from 'vitest';
import { ScanTimes } from '../../../src/agent/watching/scan-times.ts';

it.each([
  ['quick scans of a share', true, 1000, [20, 20], 1000],
  ['slow scans of a share', true, 1000, [500, 400], 3200],
  ['very slow scans of a share', true, 1000, [60_000, 60_000], 10_000],
  ['very slow scans of a share with a long interval', true, 30_000, [60_000, 60_000], 30_000],
  ['one scan of a share that hung', true, 1000, [20, 60_000], 1000],
  ['slow scans of a local folder', false, 1000, [500, 400], 1000],
])('rests after %s', (_, isShared, intervalMs, tookMs, restMs) => {
  const scans = new ScanTimes();
  let now = 0;
  for (const ms of tookMs) {
    const began = scans.dueAt;
    scans.begin();
    now = began + ms;
    scans.end(began, now, intervalMs, isShared);
  }
  expect(scans.dueAt - now).toBe(restMs);
});

it('puts a scan that is asked for during another after a rest, and lets it lead', () => {
  const scans = new ScanTimes();
  scans.begin();
  scans.startOver();
  scans.end(0, 200, 60_000, false);
  expect([scans.dueAt, scans.begin(), scans.begin()]).toEqual([1000, true, false]);
});
