import { plural } from '../base/format.ts';
import { type Loop, startLoop, startPolling } from '../base/loop.ts';
import { keptBackBy } from '../model/test-mode.ts';
import type { Decision, NewEvent } from '../model/work.ts';
import { pruneEvents } from '../store/events/prune-events.ts';
import { pruneLocks } from '../store/locks.ts';
import { pruneHistory } from '../store/prune-history.ts';
import { pausedPartners } from '../store/queries/count-work.ts';
import { awaitedPartners, nextTimer, wakeCalled, wakeDue, wakeForPartner, wakeKeptBack } from '../store/requeue.ts';
import { startNotifier } from './events/notifier.ts';
import { startEventRouter } from './events/router.ts';
import { startPurging } from './purge.ts';
import { runDueRetained, runInitialRetained } from './queue/retained.ts';
import { startReceipts } from './receipts/duty.ts';
import type { RunContext } from './run/run.ts';
import { startKeeper } from './runner/keeper.ts';
import { Scheduler, type Shutdown } from './scheduler.ts';
import { sweepTemporaryFiles } from './sweep.ts';

const TICK_MS = 250;
const TIDY_MS = { least: 1000, most: 3_600_000 };
/** A run that has met the old test mode may still be taking its snapshot. */
const TEST_MODE_SETTLES_MS = 60_000;
const AWAITED_EVERY_MS = 1000;

export interface DutyOptions extends Omit<RunContext, 'stopsBetweenSteps' | 'onRelease'> {
  /** No other dropgate ran the queue until now. */
  coldStart: boolean;
  decide(event: NewEvent): Decision;
  onFault(event: NewEvent): void;
  /** For an error while a fault is being handled. */
  onFinalError(error: unknown): void;
}

export interface Duties {
  scheduler: Scheduler;
  wake(): void;
  /** Only entries are new, up to this number. In a flood it waits a moment. */
  queued(lastNumber: number): Promise<void>;
  /** Removes the temporary files that could not be removed before. */
  sweep(): void;
  /** Sweeps, routes the events and sends the notifications that wait. */
  flush(): Promise<void>;
  stop(shutdown: Shutdown): Promise<void>;
}

/** All that the gatekeeper, or each of several cores, does beside watching. It lasts for one lease. */
export async function startDuties(options: DutyOptions): Promise<Duties> {
  const { store, settings, log, partners, decide, onFault, onError, onFinalError } = options;
  partners.paused = await pausedPartners(store);
  await wakeKeptBack(store, keptBackBy(settings()));
  if (options.coldStart) await store.transaction(runInitialRetained);
  const context = { ...options, onRelease: (): void => keeper.sweepSoon() };
  const keeper = startKeeper(context);
  const receipts = startReceipts(context);
  const scheduler = new Scheduler(context);
  const notifier = startNotifier({ store, settings, log, onError: onFinalError });
  const onWork = (): void => {
    scheduler.wake();
    notifier.wake();
  };
  const router = startEventRouter({ store, settings, log, decide, onFault, onWork, onError: onFinalError });
  const ticks = startTicks(options, scheduler);
  const purging = startPurging(context);
  const tidying = startLoop(TIDY_MS.most, () => tidy(options), onError);

  return {
    scheduler,
    wake() {
      onWork();
      router.wake();
      keeper.wake();
    },
    queued(lastNumber) {
      scheduler.wake();
      keeper.wake();
      return scheduler.flood.pace(lastNumber);
    },
    sweep: tidying.wake,
    async flush() {
      await sweepTemporaryFiles(store, partners);
      await receipts.flush();
      await purging.flush().catch(onError);
      await keeper.flush().catch(onError);
      await router.idle();
      await notifier.idle();
      await router.idle();
      // A channel that was given up is told of through the others.
      await notifier.idle();
    },
    async stop(shutdown) {
      void tidying.stop();
      void purging.stop();
      void keeper.stop();
      void receipts.stop();
      await scheduler.stop(shutdown);
      // What the last runs raised is logged before the end, and its notifications wait in the store.
      if (!options.lease.lost) await router.idle().catch(onFinalError);
      await Promise.all([ticks.stop(), router.stop(), notifier.stop()]);
    },
  };
}

/** Timers, operators' requests, and partners that entries wait for. */
function startTicks({ store, settings, partners, onError }: DutyOptions, scheduler: Scheduler): Loop {
  let awaitedAt = Number.NEGATIVE_INFINITY;

  async function wakeForPartners(): Promise<number> {
    if (Object.keys(settings().partners).length > 0) partners.paused = await pausedPartners(store);
    let woken = 0;
    const looksAtStore = performance.now() - awaitedAt >= AWAITED_EVERY_MS;
    if (looksAtStore) awaitedAt = performance.now();
    for (const name of partners.probeDue(looksAtStore ? await awaitedPartners(store) : [])) {
      woken += await wakeForPartner(store, name);
    }
    for (const name of looksAtStore ? [...partners.reached] : []) {
      partners.reached.delete(name);
      woken += await wakeCalled(store, name);
    }
    return woken;
  }

  let testMode = { is: keptBackBy(settings()), changedAt: Number.NEGATIVE_INFINITY };

  async function wakeForTestMode(): Promise<number> {
    const is = keptBackBy(settings());
    if (is !== testMode.is) testMode = { is, changedAt: performance.now() };
    return performance.now() - testMode.changedAt < TEST_MODE_SETTLES_MS ? wakeKeptBack(store, is) : 0;
  }

  async function tick(): Promise<number> {
    await scheduler.obeyRequests();
    await scheduler.watchForStalls();
    if ((await wakeForPartners()) + (await wakeForTestMode()) > 0) scheduler.wake();
    const waitMs = ((await nextTimer(store)) ?? Number.POSITIVE_INFINITY) - Date.now();
    if (waitMs > 0) return waitMs;
    await store.transaction(async (tx) => {
      await runDueRetained(tx, Date.now());
      await wakeDue(tx, Date.now());
    });
    scheduler.wake();
    // Timers that are close together share a commit.
    return 20;
  }

  return startPolling(TICK_MS, tick, onError);
}

async function tidy({ store, settings, partners, log }: DutyOptions): Promise<number> {
  const { history, state } = settings();
  await sweepTemporaryFiles(store, partners);
  await pruneLocks(store);
  if (history.keepMs === 0) return TIDY_MS.most;
  const before = Date.now() - history.keepMs;
  const removed = await pruneHistory(store, before);
  await pruneEvents(store, before);
  const { pruneTaskFiles } = await import('../endpoints/local/commands/commands.ts');
  // However short the history, an interrupted task's result must still be there when its Process resumes.
  await pruneTaskFiles(state, Math.max(history.keepMs, 30 * 86_400_000));
  if (removed > 0) log.info({ removed }, `Pruned ${plural(removed, 'old record')} from the history`);
  return Math.min(Math.max(history.keepMs / 2, TIDY_MS.least), TIDY_MS.most);
}
