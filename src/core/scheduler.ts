import { setMaxListeners } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Progress, StopMode } from '../api/types.ts';
import { type Loop, startPolling } from '../base/loop.ts';
import { addEvents } from '../store/add-events.ts';
import { requestsFor } from '../store/change-entry.ts';
import { requeueUnknown } from '../store/requeue.ts';
import type { Sql } from '../store/sql.ts';
import { readyLanes, type TakenRow, takeNext } from '../store/take-next.ts';
import { Flood } from './flood.ts';
import { isPartnerLane, parseLane } from './queue/lanes.ts';
import { Run, type RunContext } from './run/run.ts';
import { Interrupted, LeaseLost } from './run/stops.ts';
import { snapshotLocal } from './runner/keeper.ts';
import { runEntry } from './runner/run-entry.ts';
import { type BusySlot, freeSlot } from './slots.ts';
import { SLOW_CONNECT_MS, StallWatch, slotsThatWait } from './stalls.ts';

/** Work that other programs have queued is found this soon. */
const POLL_MS = 250;
const MOST_PROGRESS = 100;

/** Beyond an operator's modes: 'gently' interrupts copies, which resume, and lets commands finish. */
export type Shutdown = StopMode | 'gently';

interface Slot extends BusySlot {
  runs: Set<Run>;
  interruption: AbortController;
  watch: StallWatch;
  snapshots?: Promise<unknown>;
  ended: Promise<unknown>;
}

/** Takes ready entries from the store under one lease, and runs them in a bounded number of slots. */
export class Scheduler {
  readonly flood: Flood;
  readonly #context: RunContext;
  readonly #slots = new Set<Slot>();
  readonly #loop: Loop;
  #shutdown: Shutdown | undefined;
  /** The store may hold entries for this core that it does not run. */
  #unsure = false;

  constructor(context: Omit<RunContext, 'stopsBetweenSteps'>) {
    const stopsBetweenSteps = (): boolean => this.#shutdown !== undefined && this.#shutdown !== 'processes';
    this.#context = { ...context, stopsBetweenSteps };
    this.flood = new Flood(context.lease.id);
    this.#loop = startPolling(POLL_MS, () => this.#fill(), context.onError);
  }

  wake(): void {
    this.#loop.wake();
  }

  progress(): Progress[] {
    const running = this.#runs().filter(({ progress }) => progress !== undefined);
    return running
      .slice(0, MOST_PROGRESS)
      .map(({ row, progress }) => ({ number: row.number, ...progress }) as Progress);
  }

  runningCommands(): number {
    return this.#runs().filter(({ inCommand }) => inCommand).length;
  }

  problems(): string[] {
    return [...this.#slots].flatMap(({ watch }) => watch.problem ?? []);
  }

  /** Tells of runs that hang, and lets other work have their slots. */
  async watchForStalls(): Promise<void> {
    const { store, lease, wake } = this.#context;
    // While the store is away, all work waits for it.
    if (!lease.fresh) return;
    const now = performance.now();
    const slots = [...this.#slots];
    const events = slots.flatMap(({ watch, runs }) => watch.check(runs, now) ?? []);
    for (const slot of slots) slot.stalled = slot.watch.stalled && !isPartnerLane(slot);
    for (const slot of slotsThatWait(slots)) void this.#snapshot(slot);
    if ((await addEvents(store, events)) > 0) wake();
  }

  /** For a partner that has just been found down: its files are safe before anyone is told that they wait. */
  async snapshotFilesFor(partner: string): Promise<void> {
    const slots = [...this.#slots].filter(({ runs }) => [...runs].some(({ row }) => row.partner === partner));
    await Promise.race([
      Promise.all(slots.map((slot) => this.#snapshot(slot))),
      sleep(SLOW_CONNECT_MS, undefined, { ref: false }),
    ]);
  }

  #snapshot(slot: Slot): Promise<unknown> {
    // Through runs of their own, so that they count as no headway.
    const twins = (): Run[] => [...slot.runs].map(({ row, signal }) => new Run(row, this.#context, signal));
    slot.snapshots ??= snapshotLocal(twins()).catch(this.#context.onError);
    return slot.snapshots;
  }

  /** Passes operators' holds and cancels on to the runs. */
  async obeyRequests(): Promise<void> {
    if (this.#slots.size === 0) return;
    const { store, lease } = this.#context;
    const requests = new Map((await requestsFor(store, lease.id)).map(({ number, request }) => [number, request]));
    if (requests.size === 0) return;
    for (const { runs, interruption } of this.#slots) {
      for (const run of runs) {
        run.request = requests.get(run.row.number) ?? run.request;
        const { request, inCommand } = run;
        if (request === 'cancel' || request === 'hold-now' || (request === 'hold' && !inCommand)) {
          interruption.abort(new Interrupted());
        }
      }
    }
  }

  /** Takes no more work, and resolves when none runs. It may be called again with a harsher mode. */
  async stop(shutdown: Shutdown): Promise<void> {
    this.#shutdown = shutdown;
    await this.#loop.stop();
    for (const { runs, interruption } of this.#slots) {
      if (this.#context.lease.lost) interruption.abort(new LeaseLost());
      const interrupts = shutdown === 'now' || (shutdown === 'gently' && ![...runs].some((run) => run.inCommand));
      if (interrupts) interruption.abort(new Interrupted());
    }
    await Promise.all([...this.#slots].map(({ ended }) => ended));
  }

  #runs(): Run[] {
    return [...this.#slots].flatMap(({ runs }) => [...runs]);
  }

  /** A pass that takes work is slow for that reason, and the next is not put off for it. */
  async #fill(): Promise<number | undefined> {
    const { store, lease } = this.#context;
    if (!lease.fresh) return undefined;
    if (this.#unsure) {
      this.#unsure = false;
      const known = this.#runs().map(({ row }) => row.number);
      await this.#orUnsure(requeueUnknown(store, lease.id, known));
    }
    const ready = await readyLanes(store);
    const crowded = await this.flood.crowded(store, ready);
    const lanes = ready.filter((lane) => !crowded.includes(lane));
    if (!this.#choose(lanes, [...this.#slots])) return undefined;
    const taken = await this.#orUnsure(store.transaction((tx) => this.#take(tx, lanes, crowded), { oneBatch: true }));
    for (const { slot, rows } of taken) this.#start(slot, rows);
    return POLL_MS;
  }

  #orUnsure<Result>(write: Promise<Result>): Promise<Result> {
    return write.catch((error: unknown) => {
      this.#unsure = true;
      throw error;
    });
  }

  #choose(lanes: string[], busy: BusySlot[]): { name: string; group: number; slot: BusySlot } | undefined {
    for (const name of lanes) {
      const lane = parseLane(name);
      const position = freeSlot(lane, busy, this.#context.settings().queue);
      if (position !== undefined) return { name, group: lane.group, slot: { position, target: lane.target } };
    }
    return undefined;
  }

  async #take(tx: Sql, firstLanes: string[], crowded: string[]): Promise<{ slot: BusySlot; rows: TakenRow[] }[]> {
    const taken: { slot: BusySlot; rows: TakenRow[] }[] = [];
    const emptied = new Set(crowded);
    for (let lanes = firstLanes; ; ) {
      const chosen = this.#choose(lanes, [...this.#slots, ...taken.map(({ slot }) => slot)]);
      if (!chosen) return taken;
      const rows = await takeNext(tx, this.#context.lease.id, chosen.name, chosen.group);
      if (rows.length > 0) taken.push({ slot: chosen.slot, rows });
      if (rows.length < chosen.group) emptied.add(chosen.name);
      await this.flood.noteTaken(tx, chosen.name, rows);
      // With several lanes, the most urgent entry may now be in another.
      if (lanes.length > 1) lanes = await readyLanes(tx);
      lanes = lanes.filter((lane) => !emptied.has(lane));
    }
  }

  #start(busy: BusySlot, rows: TakenRow[]): void {
    const interruption = new AbortController();
    setMaxListeners(0, interruption.signal);
    const runs = new Set(rows.map((row) => new Run(row, this.#context, interruption.signal)));
    const run = (each: Run): Promise<unknown> =>
      runEntry(each).then(
        () => runs.delete(each),
        (error: unknown) => {
          runs.delete(each);
          this.#unsure = true;
          this.#context.onError(error);
        },
      );
    const slot: Slot = {
      ...busy,
      runs,
      interruption,
      watch: new StallWatch(),
      ended: Promise.all([...runs].map(run)).then(() => {
        this.#slots.delete(slot);
        if (!this.#unsure) this.wake();
      }),
    };
    this.#slots.add(slot);
  }
}
