import type { StartTime } from './program.ts';

// Days are counted on the local calendar, so a daylight-saving change does not move a start.

const DAY_OFFSETS = new Map([
  ['tomorrow', 1],
  ['yesterday', -1],
]);

function onDay(from: number | string, daysLater: number, seconds: number): number {
  const day = new Date(typeof from === 'string' ? `${from}T12:00:00` : from);
  return new Date(day.getFullYear(), day.getMonth(), day.getDate() + daysLater, 0, 0, seconds).getTime();
}

/** When a Process submitted at `now` starts. A time that has passed means now, unless it is daily or on a weekday. */
export function firstStart(start: StartTime, now: number): number {
  const { day = 'today', time = 0 } = start;
  if (day === 'daily' || typeof day === 'number') return nextStart(start, now) ?? now;
  const at = /^\d/.test(day) ? onDay(day, 0, time) : onDay(now, DAY_OFFSETS.get(day) ?? 0, time);
  return Math.max(at, now);
}

/** A retained Process recurs weekly on a weekday, and daily with a time alone. With a date it does not recur. */
export function nextStart({ day = 'daily', time = 0 }: StartTime, after: number): number | undefined {
  if (day !== 'daily' && typeof day !== 'number') return undefined;
  const ahead = day === 'daily' ? 0 : (day - new Date(after).getDay() + 7) % 7;
  const next = onDay(after, ahead, time);
  return next > after ? next : onDay(after, ahead + (day === 'daily' ? 1 : 7), time);
}
