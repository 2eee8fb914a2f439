import { afterAll, beforeAll, expect, it } from 'vitest';
import { sabotages } from './sabotage.mjs';
import { startSimulation } from './simulation.mjs';

/** These only compute, so a busy machine stretches them more than other tests. */
const SLOW = { timeout: 600_000 };

let simulation;
beforeAll(async () => {
  simulation = await startSimulation();
});
afterAll(() => simulation.stop());

it('keeps every promise in 300 seeds, which meet every kind of fault', SLOW, async () => {
  const { seeds, failures, counts } = await simulation.run({ seeds: 300 });
  expect([seeds, failures]).toEqual([300, []]);
  const faults = ['fail', 'kill', 'cut'].flatMap((fault) =>
    ['disk', 'store', 'partner'].map((at) => `${fault} at ${at}`),
  );
  const others = [
    'lose at disk',
    'lose at partner',
    'mount unmounted',
    'hidden file removed',
    'doubt resolved',
    'pause',
  ];
  expect(Object.keys(counts)).toEqual(expect.arrayContaining([...faults, ...others]));
  expect(counts.succeeded).toBeGreaterThan(counts.arrivals / 2);
});

it.each([
  [30016, "an append's turn cannot be ended"],
  [31373, 'a cancel follows a crash in the middle of archiving'],
  [41059, 'a half copy in the archive cannot be removed'],
  [47486, 'a paused core wakes while its successor downloads the same file'],
  [58172, 'a core loses its lease while it starts to lead'],
  [63332, 'an entry with a whole but unrecorded download ends during a sweep'],
  [65743, 'the first part of a download is gone when it is resumed'],
  [65926, 'a second copy to the archive cannot be given its time'],
  [76229, "a companion's mount is away for a moment"],
  [79470, 'a paused core wakes when its successor is about to publish their file'],
  [93573, "an append's turn is cut before it names its holder"],
  [99766, "the archive's mount goes just before the move"],
])('keeps every promise in seed %i, where %s', SLOW, async (seed) => {
  expect((await simulation.replay(seed)).violation).toBeUndefined();
});

it('replays a seed call for call, whatever has run before it', SLOW, async () => {
  const fresh = await startSimulation();
  try {
    for (let seed = 291; seed <= 310; seed++) {
      const { trace } = await fresh.replay(seed);
      expect(trace.length).toBeGreaterThan(20);
      expect((await simulation.replay(seed)).trace).toEqual(trace);
    }
  } finally {
    await fresh.stop();
  }
});

it.each(Object.keys(sabotages))('catches the mistake %s', SLOW, async (sabotage) => {
  const { failures } = await simulation.run({ seeds: 20_000, sabotage, mostFailures: 1 });
  expect(failures).not.toEqual([]);
  const [{ seed, promise }] = failures;
  expect(['lost', 'partial', 'false success', 'too early']).toContain(promise);
  expect((await simulation.replay(seed, sabotage)).violation.promise).toBe(promise);
  expect((await simulation.replay(seed)).violation).toBeUndefined();
});
