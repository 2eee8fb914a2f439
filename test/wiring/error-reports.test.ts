import { expect, it, onTestFinished, vi } from 'vitest';
import { Fault } from '../../src/base/fault.ts';
import { silentLog } from '../../src/base/log.ts';
import { errorReports } from '../../src/wiring/error-reports.ts';

it('raises one event for each outage of the store, which meets the rules whoever saw it first', () => {
  const clock = vi.spyOn(performance, 'now');
  onTestFinished(() => clock.mockRestore());
  const events = [];
  const { report } = errorReports(silentLog, (event) => events.push(event));
  for (const seconds of [0, 40, 80, 120, 1000, 1001]) {
    clock.mockReturnValue(seconds * 1000);
    report(new Fault('unavailable', 'the disk is full'), true);
  }
  report(new TypeError('a bug in the router'), true);
  expect(events.map(({ final }) => final)).toEqual([false, false, true]);
});
