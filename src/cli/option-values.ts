import { InvalidArgumentError, Option } from 'commander';
import { isFault } from '../base/fault.ts';
import { durationDoubts, parseDuration } from '../base/units.ts';

export function wholeNumber(text: string): number {
  if (/^\d{1,15}$/.test(text)) return Number(text);
  throw new InvalidArgumentError('It must be a whole number.');
}

/** For an option that may be repeated, and that takes a list with commas. */
export function listOf<Item>(read: (text: string) => Item): (text: string, before?: Item[]) => Item[] {
  return (text, before = []) => [...before, ...text.split(',').map((item) => read(item.trim()))];
}

/** For an option that may be repeated, and whose values may hold commas. */
export function repeated(text: string, before: string[] = []): string[] {
  return [...before, text];
}

/** Takes any letter case. */
export function choice<Word extends string>(words: readonly Word[]): (text: string) => Word {
  return (text) => {
    const word = words.find((known) => known.toLowerCase() === text.toLowerCase());
    if (word) return word;
    throw new InvalidArgumentError(`It must be one of ${words.join(', ')}.`);
  };
}

export function duration(text: string): number {
  try {
    for (const doubt of durationDoubts(text)) console.error(`warning: ${doubt}`);
    return parseDuration(text);
  } catch (error) {
    throw isFault(error) ? new InvalidArgumentError(error.message) : error;
  }
}

const DATE = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?) ?(Z|[+-]\d\d:?\d\d)?)?$/i;

/** A date, a local or ISO time, `today`, `yesterday`, or an age such as `2h`. A bare day means its `start` or `end`. */
export function moment(side: 'start' | 'end'): (text: string) => number {
  return (text) => {
    const daysAgo = ['today', 'yesterday'].indexOf(text.toLowerCase());
    if (daysAgo >= 0) {
      const day = new Date();
      day.setDate(day.getDate() - daysAgo);
      return side === 'start' ? day.setHours(0, 0, 0, 0) : day.setHours(23, 59, 59, 999);
    }
    const [, day, clock = side === 'start' ? '00:00' : '23:59:59.999', zone = ''] = DATE.exec(text) ?? [];
    const time = Date.parse(`${day}T${clock}${zone.toUpperCase()}`);
    // Date.parse takes 30 February for a day in March.
    if (day && !Number.isNaN(time) && new Date(day).toISOString().startsWith(day)) return time;
    if (/^[\d. ]+[a-z][a-z\d. ]*$/i.test(text)) return Date.now() - duration(text);
    throw new InvalidArgumentError(
      'Write a time as 2026-03-01, "2026-03-01 09:30", today, yesterday, or an age such as 2h.',
    );
  };
}

export const sinceOption = (): Option =>
  new Option('--since <time>', 'from a date, a time or an age: 2026-03-01, "2026-03-01 09:30", today, 2h').argParser(
    moment('start'),
  );

export const untilOption = (): Option => new Option('--until <time>', 'up to this time').argParser(moment('end'));

export const limitOption = (byDefault: number): Option =>
  new Option('-n, --limit <count>', 'at most this many; 0 for all').argParser(wholeNumber).default(byDefault);

export const listLimitOption = (): Option =>
  new Option('-n, --limit <count>', 'at most this many; 0 for all (default: 50, or all as JSON or CSV)').argParser(
    wholeNumber,
  );

export interface ListOptions {
  limit?: number;
  json?: boolean;
  csv?: boolean;
}

/** A program that reads a list must not get a part of it unasked. */
export function limitOf({ limit, json, csv }: ListOptions): number {
  return limit ?? (json || csv ? 0 : 50);
}

export const csvOption = (): Option => new Option('--csv', 'print CSV').conflicts('json');
