import type { Problem } from './fault.ts';

/** Spans of days, first and last: `2026-12-24` for one year's, `12-24` for every year's. Plain data. */
export type Holidays = [first: string, last: string][];

const DATE = '(?:(\\d{4})[-/])?(\\d\\d?)[-/](\\d\\d?)';
const LINE = new RegExp(`^["']?${DATE}(?: *(?:\\.\\.|to|–|-) *${DATE})?["']?(?:$|[\\s,;#])`);
const FORMS = 'Write 2026-12-25, or 12-25 for every year, or a span such as 2026-12-24..2026-12-31.';

/** One day or span on each line. What follows it on the line, such as its name, is for people. */
export function parseHolidays(text: string, file: string): { holidays: Holidays; problems: Problem[] } {
  const holidays: Holidays = [];
  const problems: Problem[] = [];
  for (const [index, excerpt] of text.split('\n').entries()) {
    const line = excerpt.trim();
    if (/^(#|[,;]*$)/.test(line)) continue;
    const span = spanOf(line);
    if (typeof span !== 'string') holidays.push(span);
    else problems.push({ severity: 'error', file, line: index + 1, column: 1, message: span, excerpt });
  }
  return { holidays, problems };
}

/** `wallTime` is what the zone's clocks show, written as if that were UTC. */
export function isHoliday(holidays: Holidays, wallTime: number): boolean {
  const date = new Date(wallTime).toISOString().slice(0, 10);
  return holidays.some(([first, last]) => {
    const day = date.slice(-first.length);
    // A yearly span may cross New Year.
    return first <= last ? first <= day && day <= last : first <= day || day <= last;
  });
}

/** Or else what is wrong with the line. */
function spanOf(line: string): Holidays[number] | string {
  const found = LINE.exec(line);
  // Without a year, 05/06 is May to some and June to others.
  if (!found || /^["']?\d\d?\//.test(line)) return `This is not a date. ${FORMS}`;
  const first = dayOf(found.slice(1, 4));
  const last = found[5] === undefined ? first : dayOf(found.slice(4, 7));
  if (first === undefined || last === undefined) return `There is no such day. The month comes before it. ${FORMS}`;
  if (first.length !== last.length) return 'Give both ends of the span a year, or neither.';
  if (found[1] !== undefined && last < first) return 'This span ends before it begins.';
  const rest = line.slice(found[0].length);
  if (/^[\s,;"']*(\.\.|\d+[-/]\d)/.test(rest)) return `A line holds one day or one span. ${FORMS}`;
  return [first, last];
}

function dayOf([year, month = '', day = '']: (string | undefined)[]): string | undefined {
  const inYear = `${month.padStart(2, '0')}-${day.padStart(2, '0')}`;
  // A leap year, so that 02-29 is a day.
  const date = `${year ?? 2000}-${inYear}`;
  if (new Date(date).toJSON()?.slice(0, 10) !== date) return undefined;
  return year === undefined ? inYear : date;
}
