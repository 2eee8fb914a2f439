import { DAY } from '../../base/zone.ts';
import type { Mark } from '../../core/gatekeeper.ts';
import type { AgentContext } from '../context.ts';
import type { Slots } from './slots.ts';

/** Timers do not follow the wall clock when it is set, so it is read this often. */
export const TICK_MS = 1000;

/** How far a schedule or an expected file has been dealt with. */
export interface Standing {
  /** No slot up to this time is still to be dealt with. */
  through: number;
  /** For an expected file: the deadline that it last missed, and the last arrival that counted for an earlier one. */
  missed?: number;
  used?: number;
}

export interface Bookmark {
  read(): Promise<Standing>;
  markFor(place: Standing): Mark;
}

/** Whether the clock was wrong by so much that waiting for it to come round again would silence the timetable. */
export function isFarAhead({ through }: Standing): boolean {
  return through > Date.now() + 2 * DAY;
}

/** A timetable that is new, or whose `times` were changed, starts now: it has missed nothing. */
export function openBookmark(key: string, times: string, slots: Slots, { gatekeeper, log }: AgentContext): Bookmark {
  const openedAt = Date.now();
  const markFor = (place: Standing): Mark => ({
    key,
    value: JSON.stringify({ ...place, times, next: slots.after(place.through) }),
  });

  /** A day that passed as a holiday was not missed, though it has since been taken off the list. */
  async function underNewHolidays(stored: Standing & { next?: number | null }): Promise<Standing> {
    const next = stored.next === null ? Number.POSITIVE_INFINITY : stored.next;
    if (next === undefined || next === slots.after(stored.through)) return stored;
    const place = { ...stored, through: Math.max(stored.through, Math.min(next - 1, openedAt)) };
    await gatekeeper.raise([], markFor(place));
    return place;
  }

  return {
    markFor,
    async read() {
      const stored: (Standing & { times: string; next?: number | null }) | null = JSON.parse(
        (await gatekeeper.readMark(key)) ?? 'null',
      );
      if (stored?.times === times) {
        if (!isFarAhead(stored)) return underNewHolidays(stored);
        const last = new Date(stored.through).toISOString();
        log.warn({ mark: key }, `The clock has gone back from ${last}, so ${key} starts again from now.`);
      }
      const place = { through: stored?.times === times ? Date.now() : Math.min(openedAt, Date.now()) };
      await gatekeeper.raise([], markFor(place));
      return place;
    },
  };
}
