import { isHoliday } from '../base/holidays.ts';
import { DAY, openZone, type Zone } from '../base/zone.ts';
import type { Hours } from '../model/steps.ts';

const MINUTE = 60_000;
const MOST_DAYS = 800;
const DAY_NAMES = ['Sun', 'Mon', 'Tue', 'Wed', 'Thu', 'Fri', 'Sat'];

const zones = new Map<string | undefined, Zone>();

export function isWithin(hours: Hours, now: number): boolean {
  return nextOpening(hours, now) === now;
}

/** `now` within the hours, and else when they next begin. Undefined if they never do. */
export function nextOpening({ days, from, to, timezone, except = [] }: Hours, now: number): number | undefined {
  const zone = zones.get(timezone) ?? openZone(timezone);
  zones.set(timezone, zone);
  const offset = zone.offsetAt(now);
  const wall = now + offset;
  const today = Math.floor(wall / DAY) * DAY;
  for (let day = today - DAY; day < today + MOST_DAYS * DAY; day += DAY) {
    const closes = day + to * MINUTE + (to <= from ? DAY : 0);
    if (closes <= wall || !days.includes(new Date(day).getUTCDay()) || isHoliday(except, day)) continue;
    const opens = day + from * MINUTE;
    if (opens <= wall) return now;
    // When the clocks are changed first, the wall time is another: look again from that moment.
    const change = zone.firstChange(Math.floor(now / 1000) * 1000, opens - offset);
    return change === undefined ? opens - offset : nextOpening({ days, from, to, timezone, except }, change);
  }
  return undefined;
}

/** As in "Mon-Fri 08:00 to 18:00 Europe/Paris". */
export function describeHours({ days, from, to, timezone, except }: Hours): string {
  const spans: number[][] = [];
  for (const day of [1, 2, 3, 4, 5, 6, 0].filter((candidate) => days.includes(candidate))) {
    const open = spans.at(-1);
    if (open?.at(-1) === (day + 6) % 7) open.splice(1, 1, day);
    else spans.push([day]);
  }
  const named = spans.map((span) => span.map((day) => DAY_NAMES[day]).join('-')).join(', ');
  const clock = (minutes: number): string =>
    [Math.floor(minutes / 60), minutes % 60].map((part) => String(part).padStart(2, '0')).join(':');
  const words = [days.length === 7 ? 'every day' : named, clock(from), 'to', clock(to), timezone ?? []].flat();
  return words.join(' ') + (except ? ', except on holidays' : '');
}
