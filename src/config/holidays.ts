import { resolve } from 'node:path';
import { type Holidays, parseHolidays } from '../base/holidays.ts';
import { readTextFile } from '../base/text.ts';
import type { Report } from './report.ts';
import { displayPath } from './sources.ts';

/** Reads the file that `owner.except` names, and reports its mistakes. A save of it reloads the configuration. */
export function readHolidays(owner: { except?: string }, folder: string, report: Report): Holidays | undefined {
  if (owner.except === undefined) return undefined;
  const path = resolve(folder, owner.except);
  report.files.add(path);
  const text = report.attempt(owner, 'except', () => readTextFile(path));
  if (text === undefined) return undefined;
  const { holidays, problems } = parseHolidays(text, displayPath(path));
  for (const problem of problems.slice(0, 20)) report.add(problem);
  const thisYear = String(new Date().getFullYear());
  if (problems.length === 0 && holidays.every(([, last]) => last.length > 'MM-DD'.length && last < thisYear)) {
    report.warn(owner, 'except', `${displayPath(path)} names no day of ${thisYear} or later.`);
  }
  return holidays;
}
