import { afterEach, beforeEach, describe, expect, it, vi } from 'vitest';
import { scheduleSource } from '../../../src/agent/timetable/schedule.ts';
import { contextFor, fakeCore } from '../fake-core.ts';

beforeEach(() => vi.useFakeTimers({ toFake: ['Date'] }));
afterEach(() => vi.useRealTimers());

function setUp() {
  const core = fakeCore();
  const context = contextFor(core);
  return {
    core,
    context,
    runs: () => core.fired.map(({ action }) => new Date(action.slot).toISOString().slice(5, 16)),
    /** Starts an agent's schedule, and gives a function that has it look at the clock at some time. */
    async start(time, cron = '0 9 * * *', holidays = []) {
      vi.setSystemTime(time);
      const source = scheduleSource(
        () => ({ name: 'daily', cron, timezone: 'UTC', holidays, action: (slot) => ({ slot }) }),
        context,
      );
      await source.pass();
      return (later) => {
        vi.setSystemTime(later);
        return source.pass();
      };
    },
  };
}

describe('a schedule', () => {
  it('makes up for nothing at its first start, and runs once however many agents have it', async () => {
    const { start, runs } = setUp();
    const agents = [await start('2026-05-01T10:00Z'), await start('2026-05-01T10:00Z')];
    for (const time of ['2026-05-02T08:59:59Z', '2026-05-02T09:00Z', '2026-05-02T09:01Z']) {
      for (const at of agents) await at(time);
      expect(runs()).toEqual(time.includes('T08') ? [] : ['05-02T09:00']);
    }
  });

  it('runs once for all the times that passed while no agent ran, and says so', async () => {
    const { start, runs, context } = setUp();
    await start('2026-05-01T08:00Z');
    await start('2026-05-04T12:00Z');
    await start('2026-05-04T12:05Z');
    expect(runs()).toEqual(['05-04T09:00']);
    expect(context.warnings).toEqual([expect.stringContaining('from 2026-05-01 09:00 UTC to 2026-05-04 09:00 UTC')]);
  });

  it('does not run on a holiday, nor make up for it when the list is replaced', async () => {
    const { start, runs } = setUp();
    const at = await start('2026-12-24T08:00Z', undefined, [['2026-12-25', '2026-12-27']]);
    for (const day of [24, 25, 26]) await at(`2026-12-${day}T09:00Z`);
    const next = await start('2026-12-26T12:00Z', undefined, [['2027-12-25', '2027-12-27']]);
    expect(runs()).toEqual(['12-24T09:00']);
    await next('2026-12-27T09:00Z');
    expect(runs()).toEqual(['12-24T09:00', '12-27T09:00']);
  });

  it('does not run again when the clock steps back, also across a restart', async () => {
    const { start, runs } = setUp();
    const at = await start('2026-05-01T08:00Z');
    for (const time of ['09:00', '08:30', '09:00']) await at(`2026-05-01T${time}Z`);
    const restarted = await start('2026-05-01T08:45Z');
    await restarted('2026-05-01T09:00Z');
    await restarted('2026-05-02T09:00Z');
    expect(runs()).toEqual(['05-01T09:00', '05-02T09:00']);
  });

  it('is not silenced by a clock that was years ahead for a moment', async () => {
    const { start, runs, context } = setUp();
    const at = await start('2026-05-01T08:00Z');
    for (const time of ['2036-01-01T10:00Z', '2026-05-01T08:01Z', '2026-05-01T09:00Z']) await at(time);
    expect(runs()).toEqual(['01-01T09:00', '05-01T09:00']);
    expect(context.warnings.at(-1)).toContain('The clock has gone back');
  });

  it('does not run for a past time that a changed cron time names', async () => {
    const { start, runs } = setUp();
    await start('2026-05-01T07:00Z');
    const at = await start('2026-05-01T08:30Z', '0 8 * * *');
    await at('2026-05-02T08:00Z');
    expect(runs()).toEqual(['05-02T08:00']);
  });

  it.each([true, 'answers'])('runs once when the gatekeeper fails at its time (away: %s)', async (away) => {
    const { start, runs, core } = setUp();
    const at = await start('2026-05-01T08:00Z');
    core.away = away;
    await expect(at('2026-05-01T09:00Z')).rejects.toThrow('away');
    core.away = false;
    await at('2026-05-01T09:20Z');
    expect(runs()).toEqual(['05-01T09:00']);
  });
});
