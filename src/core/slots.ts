import type { QueueSettings } from '../model/settings.ts';
import type { Lane } from './queue/lanes.ts';

export interface BusySlot {
  /** From 1. */
  position: number;
  target: string;
  /** It hangs, and counts only against its own target. */
  stalled?: boolean;
}

/**
 * The slot that a lane may fill now, if any. Class n uses slot n or a higher one. The last quarter of the slots is
 * kept for targets that have none, so that slow targets cannot take them all.
 */
export function freeSlot(lane: Lane, slots: BusySlot[], { parallel, perTarget }: QueueSettings): number | undefined {
  const busy = slots.filter(({ stalled }) => !stalled);
  const held = slots.filter(({ target }) => target === lane.target).length;
  const limit = held === 0 ? parallel : parallel - Math.floor(parallel / 4);
  if (held >= perTarget || busy.length >= limit) return undefined;
  for (let position = Math.min(lane.class, parallel); position <= parallel; position++) {
    if (!busy.some((slot) => slot.position === position)) return position;
  }
  return undefined;
}
