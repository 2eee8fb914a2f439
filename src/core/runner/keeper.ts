import { type Loop, pause, startLoop } from '../../base/loop.ts';
import { serial } from '../../base/serial.ts';
import { addEvents } from '../../store/add-events.ts';
import { markKept, someEntryWaits, unkeptArrivals } from '../../store/custody.ts';
import { LARGEST_GROUPED_FILE } from '../queue/lanes.ts';
import { Run, type RunContext } from '../run/run.ts';
import { Interrupted } from '../run/stops.ts';
import { snapshotArrival } from '../source/keep.ts';

/** Other programs hold entries too. */
const POLL_MS = 1000;
const SWEEP_EVERY_MS = 60_000;
/** While files pour in, a pass at each wake would cost more than it finds. */
const REST_MS = 100;
const AT_ONCE = 128;

export interface Keeper extends Loop {
  /** Does all that is due, now. */
  flush(): Promise<void>;
  /** An entry has ended, or a file was let go. */
  sweepSoon(): void;
}

/** A file at a partner is left to its own run. */
export async function snapshotLocal(runs: Run[]): Promise<void> {
  const local = runs.filter(({ spec }) => spec.file?.source.partner === undefined);
  const isSmall = ({ spec }: Run): boolean => (spec.file?.version.size ?? 0) <= LARGEST_GROUPED_FILE;
  await Promise.all(local.filter(isSmall).map((run) => snapshotArrival(run)));
  for (const run of local) if (!isSmall(run)) await snapshotArrival(run);
}

/** Takes snapshots of the arrivals that wait without having run, and empties custody of what is no longer needed. */
export function startKeeper(options: Omit<RunContext, 'stopsBetweenSteps'>): Keeper {
  const { store, custody, lease, wake, onError } = options;
  const context = { ...options, stopsBetweenSteps: () => false };
  const stopping = new AbortController();
  const inTurn = serial();
  let sweepAt = 0;

  async function snapshotWaiting(): Promise<void> {
    // In a long line that moves, nothing waits for long.
    while (lease.fresh && !stopping.signal.aborted && (await someEntryWaits(store))) {
      const rows = await unkeptArrivals(store, AT_ONCE);
      if (rows.length === 0) return;
      // They are not this core's, and are never saved.
      const runs = rows.map((row) => new Run(row, context, stopping.signal));
      await snapshotLocal(runs);
      if (stopping.signal.aborted) return;
      const raised = await store.transaction(async (tx) => {
        await markKept(
          tx,
          rows.map(({ number }) => number),
        );
        return addEvents(
          tx,
          runs.flatMap(({ events }) => events),
        );
      });
      if (raised > 0) wake();
    }
  }

  const pass = (): Promise<void> =>
    inTurn(async () => {
      if (performance.now() >= sweepAt && lease.fresh) {
        sweepAt = performance.now() + SWEEP_EVERY_MS;
        await custody.sweep();
      }
      await snapshotWaiting();
    });
  const passAndRest = async (): Promise<void> => {
    await pass();
    await pause(REST_MS, stopping.signal);
  };
  const loop = startLoop(POLL_MS, passAndRest, onError);
  const sweepSoon = (): void => {
    sweepAt = 0;
    loop.wake();
  };

  return {
    wake: loop.wake,
    sweepSoon,
    flush() {
      sweepAt = 0;
      return pass();
    },
    stop() {
      stopping.abort(new Interrupted());
      return loop.stop();
    },
  };
}
