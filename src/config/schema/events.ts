import { createRequire } from 'node:module';
import * as z from 'zod/mini';
import { compileRegex } from '../../rules/regex.ts';
import {
  choice,
  duration,
  flag,
  glob,
  invalid,
  localPath,
  name,
  optional,
  preset,
  required,
  scalar,
  section,
  text,
} from './fields.ts';
import { timezone } from './hours.ts';
import { processFields } from './rule.ts';

const cron = scalar(z.string(), (written) => {
  const expression = written.trim().replace(/\s+/g, ' ');
  const { validate } = createRequire(import.meta.url)('node-cron') as typeof import('node-cron');
  if (expression.length <= 200 && !/\d{5}/.test(expression) && validate(expression)) return expression;
  throw invalid(
    `"${written}" is not a cron time. Write minute, hour, day, month and weekday: '30 9 * * 1-5' is 09:30 on weekdays.`,
  );
});

const regex = scalar(z.string(), (written) => {
  compileRegex(written, true);
  return written;
});

const zoneHelp = "The time zone, as in Europe/Paris. By default the host's.";

export const expectSchema = section('a setting of an expected file', {
  name: required(name, 'What status and the FileMissing event call it.'),
  watch: optional(name, 'The watch that it arrives in. With only one watch it can be left out.'),
  file: required(glob, "A glob on the file's name."),
  by: required(cron, "The deadline, as a cron time: '0 9 * * 1-5' is 09:00 on weekdays."),
  within: optional(
    duration('1s', '1y'),
    'How long before the deadline an arrival counts. By default since the one before.',
  ),
  timezone: optional(timezone, zoneHelp),
  except: optional(localPath, 'A file of holidays, one date on each line. Nothing is expected on those days.'),
});

export const scheduleSchema = section('a setting of a schedule', {
  name: required(name, 'What logs and history call it.'),
  cron: required(cron, "When it runs, as a cron time: '30 2 * * *' is 02:30 each day."),
  timezone: optional(timezone, zoneHelp),
  except: optional(localPath, 'A file of holidays, one date on each line. It does not run on those days.'),
  ...processFields,
  process: required(localPath, 'The Process file to run: beside the configuration, or in the library.'),
});

const faultHelp = 'Whether its events are faults, so that the error Process runs when no rule matches.';

export const followSchema = section('a setting of a followed file', {
  name: required(name, 'The name under which its position is remembered.'),
  path: required(localPath, 'The log file.'),
  start: required(regex, 'A regular expression. A line that matches starts an event; its group "title" is the title.'),
  continues: optional(regex, 'Lines that belong to the event before. By default the lines of a stack trace.'),
  from: preset(choice('start', 'end'), 'end', 'Where to begin at the very first start.'),
  fault: preset(flag, false, faultHelp),
});

export const journalSchema = section('a setting of a journal source', {
  name: required(name, 'The name under which its position is remembered.'),
  units: preset(z.array(text), [], 'The systemd units to read. By default all.'),
  priority: preset(
    choice('emerg', 'alert', 'crit', 'err', 'warning', 'notice', 'info', 'debug'),
    'err',
    'Messages of this level and worse become events.',
  ),
  match: optional(regex, 'A regular expression that the message must match.'),
  directory: optional(localPath, "A folder of journal files to read instead of the system's."),
  fault: preset(flag, false, faultHelp),
});

export type WrittenSchedule = z.output<typeof scheduleSchema>;
