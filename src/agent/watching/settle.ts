import type { Clock, Sight } from '../folders/folder.ts';

// Settling, as pure functions of what was seen and when. `steady` times come from `steadyNow`.

/** A file is created before it is opened, and some programs create it, close it and only then fill it. */
export const EMPTY_GRACE_MS = 500;
/** FAT's times are this coarse. */
const WHOLE_SECONDS_GRAIN_MS = 2000;

export interface Moment {
  steady: number;
  wall: number;
}

type Seen = Pick<Sight, 'type' | 'size' | 'ctimeMs'>;

/** Since when a file that is seen for the first time is known to have been still. */
export function stillSince(seen: Seen, clock: Clock, now: Moment): number {
  if (!clock.isOurs) return now.steady;
  // The kernel's file times may lag by a tick, and more than a day tells nothing new.
  const age = Math.floor(now.wall - seen.ctimeMs - clock.grainMs);
  return now.steady - Math.min(Math.max(age, 0), 86_400_000);
}

/** When a file that has been still since `since` has settled. A rewrite within the clock's grain would not show. */
export function settledAt(seen: Seen, since: number, settleMs: number, clock: Clock): number {
  if (seen.type !== 'file') return since;
  const wholeSeconds = clock.isOurs && seen.ctimeMs % 1000 === 0;
  return since + Math.max(settleMs, wholeSeconds ? WHOLE_SECONDS_GRAIN_MS : clock.grainMs);
}

export function contentDueAt(seen: Seen, since: number): number {
  return seen.type === 'file' && seen.size === 0 ? since + EMPTY_GRACE_MS : since;
}

/** Nothing announces a close or a freed file, so they are polled: often at first, then less. */
export function nextPollAt(since: number, now: number, leastMs: number, mostMs: number): number {
  return now + Math.min(Math.max(Math.floor((now - since) / 4), leastMs), mostMs);
}
