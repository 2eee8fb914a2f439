import type { Hours } from '../../model/steps.ts';
import { readHolidays } from '../holidays.ts';
import type { Report } from '../report.ts';
import type { WrittenHours } from '../schema/hours.ts';

export function buildHours(written: WrittenHours, folder: string, report: Report): Hours {
  const { from = 0, to = 24 * 60, timezone } = written;
  if (from === to && from !== 0) {
    report.error(written, 'to', '"from" and "to" are the same time. For whole days, leave both out.');
  }
  const days = [...new Set(written.days?.flat() ?? [0, 1, 2, 3, 4, 5, 6])].sort();
  return { days, from, to, timezone, except: readHolidays(written, folder, report) };
}
