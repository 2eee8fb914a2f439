import type { Problem } from '../base/fault.ts';
import type { Holidays } from '../base/holidays.ts';
import type { Settings } from '../model/settings.ts';
import type { Action } from '../model/work.ts';
import type { RuleBook } from '../rules/rule-book.ts';

export interface Schedule {
  name: string;
  cron: string;
  timezone?: string;
  holidays?: Holidays;
  action(now: number): Action;
}

export interface Config {
  settings: Settings;
  rules: RuleBook;
  schedules: Schedule[];
  warnings: Problem[];
  /** Every file and folder that was read. */
  files: string[];
}
