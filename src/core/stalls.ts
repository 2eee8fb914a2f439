import { formatDuration, plural } from '../base/format.ts';
import type { NewEvent } from '../model/work.ts';
import { isPartnerLane } from './queue/lanes.ts';
import { eventOf } from './run/fields.ts';
import type { Run } from './run/run.ts';

const DEFAULT_STUCK_MS = 3_600_000;
/** From here on a slot that makes no headway is not counted as work. */
const STALLED_MS = 10_000;
/** A partner that takes longer to answer may take its whole time-out, and its files wait meanwhile. */
export const SLOW_CONNECT_MS = 2000;

interface Watched {
  target: string;
  runs: Set<Run>;
  watch: StallWatch;
}

/** Those whose files need a snapshot. To wait one's turn on a busy connection is no reason: that would slow it more. */
export function slotsThatWait<Slot extends Watched>(slots: Slot[]): Slot[] {
  const isSlow = ({ watch }: Slot): boolean => watch.idleMs > SLOW_CONNECT_MS;
  const hasBegun = ({ runs }: Slot): boolean => [...runs].some(({ headway }) => headway > 0);
  const answering = new Set(slots.filter((slot) => !isSlow(slot) && hasBegun(slot)).map(({ target }) => target));
  const connects = (slot: Slot): boolean => isPartnerLane(slot) && !answering.has(slot.target) && !hasBegun(slot);
  return slots.filter((slot) => slot.watch.stalled || (isSlow(slot) && connects(slot)));
}

/** Notices runs that make no headway, as when a call on a dead mount never returns. A command may take its time. */
export class StallWatch {
  /** For long enough that it should hold up no other work. */
  stalled = false;
  idleMs = 0;
  /** A sentence, once it has lasted for the watch's `stuckAfter`. */
  problem: string | undefined;
  #headway = -1;
  #since = 0;

  /** Gives an event when the runs of a slot turn out to be stuck. */
  check(runs: Set<Run>, now: number): NewEvent | undefined {
    let headway = 0;
    let first: Run | undefined;
    for (const run of runs) {
      first ??= run;
      headway += run.inCommand ? Number.NaN : 1 + run.headway + run.steps.length;
    }
    if (headway !== this.#headway || !first) {
      [this.#headway, this.#since, this.idleMs, this.stalled, this.problem] = [headway, now, 0, false, undefined];
      return undefined;
    }
    const { row, context, progress } = first;
    const stuckMs = context.settings().watch.find(({ name }) => name === row.watch)?.stuckAfterMs ?? DEFAULT_STUCK_MS;
    const idleMs = now - this.#since;
    this.idleMs = idleMs;
    this.stalled = idleMs >= Math.min(STALLED_MS, stuckMs || STALLED_MS);
    if (this.problem !== undefined || stuckMs === 0 || idleMs < stuckMs) return undefined;
    const others = runs.size > 1 ? `, and so it is for ${plural(runs.size - 1, 'more file')}` : '';
    const cause = `nothing has moved for ${formatDuration(stuckMs)} at "${progress?.step ?? 'start'}"${others}`;
    const key = `${row.generation} ${headway}`;
    const event = eventOf(first, { title: 'FileStuck', fault: true, key }, `${cause}. A mount may hang`, { cause });
    this.problem = event.contents;
    return event;
  }
}
