import * as z from 'zod/mini';
import { didYouMean } from '../../base/suggest.ts';
import { invalid, localPath, oneOrMore, optional, scalar, section } from './fields.ts';

export const timezone = scalar(z.string(), (written) => {
  try {
    const { timeZone } = new Intl.DateTimeFormat('en', { timeZone: written.trim() }).resolvedOptions();
    return timeZone.toLowerCase() === written.trim().toLowerCase() ? timeZone : written.trim();
  } catch {
    const hint = didYouMean(written, Intl.supportedValuesOf('timeZone')) || ' Write it like Europe/Paris or UTC.';
    throw invalid(`"${written}" is not a time zone.${hint}`);
  }
});

const WEEKDAYS = ['sunday', 'monday', 'tuesday', 'wednesday', 'thursday', 'friday', 'saturday'];
const GROUPS: Record<string, string> = { weekdays: 'mon-fri', weekends: 'sat-sun', daily: 'sun-sat' };

const days = scalar(z.string(), (written): number[] => {
  const numberOf = (word: string): number => {
    const day = word.length < 2 ? -1 : WEEKDAYS.findIndex((name) => name.startsWith(word));
    if (day < 0) throw invalid(`"${written}" does not name days. Write them like mon-fri, or sat,sun.`);
    return day;
  };
  const parts = written
    .trim()
    .toLowerCase()
    .replace(/\s*(?:[-–]|\bto\b)\s*/g, '-')
    .split(/[\s,]+/);
  return parts.flatMap((part) => {
    const [, start = '', end = start] = /^([^-]*)(?:-(.*))?$/.exec(GROUPS[part] ?? part) ?? [];
    const [first, last] = [numberOf(start), numberOf(end)];
    return Array.from({ length: ((last - first + 7) % 7) + 1 }, (_, at) => (first + at) % 7);
  });
});

/** Minutes after midnight. */
const timeOfDay = scalar(z.string(), (written): number => {
  const [, hour, minute, half] = /^(\d\d?)(?:[:.h]([0-5]\d)(?::00)?)?\s*([ap]m)?$/i.exec(written.trim()) ?? [];
  const hours = half ? (Number(hour) % 12) + (/p/i.test(half) ? 12 : 0) : Number(hour);
  const minutes = hours * 60 + Number(minute ?? 0);
  if (minutes <= 24 * 60 && !(half && Number(hour) > 12)) return minutes;
  throw invalid(`"${written}" is not a time of day. Write it like 08:00 or 18:30.`);
});

export const hoursSchema = section('a setting of hours', {
  days: optional(oneOrMore(days), 'The days on which the hours begin, as in mon-fri or sat,sun. By default every day.'),
  from: optional(timeOfDay, 'When they begin, as in 08:00. By default at midnight.'),
  to: optional(timeOfDay, 'When they end. A time before from is on the next day. By default at midnight.'),
  timezone: optional(timezone, "The time zone, as in Europe/Paris. By default that of the core's host."),
  except: optional(localPath, 'A file of holidays, on which the hours do not begin.'),
});

export type WrittenHours = z.output<typeof hoursSchema>;
