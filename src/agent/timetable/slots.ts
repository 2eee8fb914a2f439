import { createRequire } from 'node:module';
import { type Holidays, isHoliday } from '../../base/holidays.ts';
import { DAY, firstSecond, openZone, SECOND, type Zone } from '../../base/zone.ts';

/** A fifth Monday in February comes every 28 years, or 40 across a century. */
const HORIZON = 41 * 366 * DAY;

/** The moments that a cron time stands for. */
export interface Slots {
  zone: Zone;
  /** The first after `time`; Infinity if there is none. */
  after(time: number): number;
  /** The last up to and including `time`; 0 if there is none. */
  upTo(time: number): number;
}

/**
 * node-cron reads the expression, but its own timer drops a time that daylight saving removes. Here such a time
 * comes when the clocks jump, and a repeated one counts the first time. One that names every hour follows real time.
 */
export function compileSlots(cron: string, timezone: string | undefined, holidays: Holidays = []): Slots {
  const zone = openZone(timezone);
  const { firstWallTime, isHourly } = readCron(cron, holidays);

  function isRepeat(time: number, offset: number): boolean {
    const setBack = zone.offsetAt(time - DAY) - offset;
    return setBack > 0 && zone.offsetAt(time - setBack) !== offset;
  }

  function after(time: number): number {
    let known = Math.floor(time / SECOND) * SECOND;
    let from = known + SECOND;
    for (;;) {
      const offset = zone.offsetAt(known);
      const wall = firstWallTime(from + offset);
      if (wall === undefined) return Number.POSITIVE_INFINITY;
      const slot = wall - offset;
      const change = zone.firstChange(known, slot);
      if (change === undefined && (isHourly || !isRepeat(slot, offset))) return slot;
      if (change !== undefined && !isHourly && wall < change + zone.offsetAt(change)) return change;
      known = change ?? slot;
      from = change ?? slot + SECOND;
    }
  }

  function upTo(time: number): number {
    const end = Math.floor(time / SECOND) * SECOND;
    for (let span = SECOND; span < 16 * HORIZON; span *= 16) {
      if (after(end - span) <= end) return firstSecond(end - span, end, (from) => after(from) > end);
    }
    return 0;
  }

  return { zone, after, upTo };
}

function readCron(
  cron: string,
  holidays: Holidays,
): { firstWallTime(from: number): number | undefined; isHourly: boolean } {
  const { parse, createTask } = createRequire(import.meta.url)('node-cron') as typeof import('node-cron');
  const { second, minute, hour, dayOfMonth, month, dayOfWeek } = parse(cron);
  const [hours, minutes, seconds] = [hour, minute, second].map((list) => [...new Set(list)].sort((a, b) => a - b));
  const [dayField = '*', , weekdayField = '*'] = cron.startsWith('@') ? [] : cron.split(' ').slice(-3);
  // As in crontab: with both a day of the month and a weekday, either will do.
  const isEither = !/^[*?]/.test(dayField) && !/^[*?]/.test(weekdayField);
  const patterns = isEither ? [`${dayOfMonth} * *`, `* * ${dayOfWeek}`] : [`${dayOfMonth} * ${dayOfWeek}`];
  const matchers = patterns.map((pattern) => createTask(`0 0 ${pattern}`, () => {}, { timezone: 'UTC' }));
  // They are never started, and only asked which days match. This takes them off node-cron's list.
  for (const matcher of matchers) matcher.destroy();
  const days = new Map<number, boolean>();

  function isOn(day: number): boolean {
    const date = new Date(day);
    if (!month.includes(date.getUTCMonth() + 1)) return false;
    if (!days.has(day)) days.set(day, !isHoliday(holidays, day) && matchers.some((matcher) => matcher.match(date)));
    return days.get(day) === true;
  }

  function firstTimeOfDay(least: number): number | undefined {
    for (const h of hours ?? []) {
      for (const m of (h + 1) * 3600 > least ? (minutes ?? []) : []) {
        const s = seconds?.find((one) => h * 3600 + m * 60 + one >= least);
        if (s !== undefined) return h * 3600 + m * 60 + s;
      }
    }
    return undefined;
  }

  return {
    isHourly: hours?.length === 24,
    firstWallTime(from) {
      for (let day = Math.floor(from / DAY) * DAY; day < from + HORIZON; day += DAY) {
        const time = isOn(day) ? firstTimeOfDay((from - day) / SECOND) : undefined;
        if (time !== undefined) return day + time * SECOND;
      }
      return undefined;
    },
  };
}
