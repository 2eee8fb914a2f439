import { afterEach, beforeEach, describe, expect, it, vi } from 'vitest';
import { ExpectedFile } from '../../../src/agent/timetable/expected-file.ts';
import { contextFor, fakeCore } from '../fake-core.ts';

beforeEach(() => vi.useFakeTimers({ toFake: ['Date', 'performance'] }));
afterEach(() => vi.useRealTimers());

const setClock = (time) => {
  vi.advanceTimersByTime(5000);
  vi.setSystemTime(`2026-05-${time}Z`);
};

function setUp(more = {}) {
  const core = fakeCore();
  const watch = { longestSettleMs: 0, isBusy: false, mayYetBring: () => watch.isBusy };
  const settings = { name: 'statement', watch: 'inbox', file: 'STMT_*.csv', by: '0 9 * * *', timezone: 'UTC', ...more };
  return {
    core,
    watch,
    missed: () => core.events.map(({ fields }) => fields.dueAt.slice(8, 16)),
    arrive(time, path = 'east/stmt_1.csv', name = 'inbox') {
      setClock(time);
      core.arrive(name, path);
    },
    /** Gives a function that runs a pass at some time, and gives the status. */
    async start(time) {
      setClock(time);
      const source = new ExpectedFile(settings, contextFor(core), () => watch);
      await source.pass();
      return async (later) => {
        setClock(later);
        await source.pass();
        const { state, dueAt } = source.status();
        return `${state} ${new Date(dueAt).toISOString().slice(8, 16)}`;
      };
    },
  };
}

describe('an expected file', () => {
  it('raises nothing on a day when it comes, and FileMissing once on a day when it does not', async () => {
    const { start, arrive, core } = setUp();
    const [at, other] = [await start('01T07:00'), await start('01T07:00')];
    expect(await at('01T07:30')).toBe('due 01T09:00');
    arrive('01T08:00');
    expect(await at('01T08:01')).toBe('arrived 01T09:00');
    expect(await at('01T09:00:01')).toBe('due 02T09:00');
    for (const name of ['a.csv', 'b.csv', 'c.csv']) arrive('02T08:00', name);
    arrive('02T08:00', 'STMT_2.csv', 'elsewhere');
    expect(await at('02T09:00:01')).toBe('late 02T09:00');
    expect(await other('02T09:00:02')).toBe('late 02T09:00');
    expect(core.events).toMatchObject([
      {
        title: 'FileMissing',
        fault: true,
        contents: expect.stringContaining(
          'statement was due by 2026-05-02 09:00 UTC. No STMT_*.csv has arrived in the watch inbox since 2026-05-01 09:00 UTC',
        ),
      },
    ]);
  });

  it('raises FileMissing for each deadline that passed while no agent ran', async () => {
    const { start, arrive, missed } = setUp();
    await start('01T07:00');
    arrive('01T08:00');
    await start('03T12:00');
    const at = await start('03T12:05');
    expect(missed()).toEqual(['02T09:00', '03T09:00']);
    expect(await at('03T12:06')).toBe('late 03T09:00');
  });

  it('counts a file that was waiting at a restart for the missed deadline, and not for the next too', async () => {
    const { start, arrive, missed, watch } = setUp();
    await start('01T07:00');
    watch.isBusy = true;
    const at = await start('01T12:00');
    arrive('01T12:00:02');
    watch.isBusy = false;
    expect(await at('01T12:00:03')).toBe('due 02T09:00');
    await at('02T09:00:01');
    expect(missed()).toEqual(['02T09:00']);
  });

  it('does not wait for ever for a watch that stays busy', async () => {
    const { start, missed, watch } = setUp();
    const at = await start('01T07:00');
    watch.isBusy = true;
    await at('01T09:00:01');
    expect(missed()).toEqual([]);
    vi.advanceTimersByTime(60_000);
    await at('01T09:01:01');
    expect(missed()).toEqual(['01T09:00']);
  });

  it('with `within`, takes a late file as the late one and still expects the next', async () => {
    const { start, arrive, missed } = setUp({ withinMs: 3 * 3_600_000 });
    const at = await start('01T07:00');
    expect(await at('01T09:00:01')).toBe('late 01T09:00');
    arrive('01T10:00');
    expect(await at('01T10:01')).toBe('due 02T09:00');
    await at('02T09:00:01');
    expect(missed()).toEqual(['01T09:00', '02T09:00']);
  });

  it('judges a deadline at which the gatekeeper was away once it is back', async () => {
    const { start, missed, core } = setUp();
    const at = await start('01T07:00');
    core.away = true;
    await expect(at('01T09:00:01')).rejects.toThrow('away');
    core.away = false;
    await at('01T09:30');
    expect(missed()).toEqual(['01T09:00']);
  });
});
