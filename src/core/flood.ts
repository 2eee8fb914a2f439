import { availableParallelism } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import { crowdedLanes, noteBusy } from '../store/busy-cores.ts';
import type { Sql } from '../store/sql.ts';
import { isQuickLane, parseLane } from './queue/lanes.ts';

/** Taking this many at once shows a flood, also where the core keeps up with it. */
const FEWEST = 16;
/** A core that takes no more of its flood for this long is slow or stuck, and others join in. */
const BUSY_MS = 2000;
/** A flood keeps two CPUs busy for each core. Further cores of one host would only be in its way. */
const CPUS_FOR_A_FLOOD = 2;
/** Claims that run further ahead only make the queue's indexes large, and every write to them slow. */
const MOST_AHEAD = 1024;
const LONGEST_PACING_MS = 250;

const isQuick = (lane: string): boolean => isQuickLane(parseLane(lane));

/** One core's part in a flood of small files between local folders. */
export class Flood {
  readonly #member: string;
  #takenUpTo = 0;
  #until = 0;

  constructor(member: string) {
    this.#member = member;
  }

  /** In the transaction that has taken these entries. */
  async noteTaken(tx: Sql, lane: string, taken: { number: number }[]): Promise<void> {
    if (taken.length < FEWEST || !isQuick(lane)) return;
    this.#takenUpTo = taken.at(-1)?.number ?? 0;
    this.#until = performance.now() + BUSY_MS;
    if (tx.dialect === 'postgres') await noteBusy(tx, this.#member, lane, BUSY_MS);
  }

  /** The lanes that this core leaves to others on its host. */
  async crowded(sql: Sql, ready: string[]): Promise<string[]> {
    if (sql.dialect !== 'postgres' || !ready.some(isQuick)) return [];
    return crowdedLanes(sql, this.#member, Math.max(Math.floor(availableParallelism() / CPUS_FOR_A_FLOOD), 1));
  }

  /** For whoever has queued this entry, and has more: waits a moment if the flood has far to go until it. */
  async pace(number: number): Promise<void> {
    const end = Math.min(performance.now() + LONGEST_PACING_MS, this.#until);
    while (number - this.#takenUpTo > MOST_AHEAD && performance.now() < end) await sleep(10);
  }
}
