import { MAX_PROCESS_NAME } from '../limits.ts';
import type { ProcessOptions, StartTime } from '../program.ts';
import { quoted } from '../report.ts';
import { defined, type Format, oneOf, type Settings, wholeNumber } from './settings.ts';

const HOLD = oneOf({ yes: 'yes', y: 'yes', no: 'no', n: 'no', call: 'call' } as const, 'yes, no, call');
const RETAIN = oneOf({ yes: 'yes', y: 'yes', no: 'no', n: 'no', initial: 'initial' } as const, 'yes, no, initial');
const NOTIFY_ON = oneOf({ always: 'always', failure: 'failure' } as const);
const NAME: Format<string> = {
  expected: `a name of 1 to ${MAX_PROCESS_NAME} characters`,
  read: (text) => (text !== '' && text.length <= MAX_PROCESS_NAME ? text : undefined),
};

/** The parameters that `process`, a `submit` statement and a submit command share. */
export function readProcessOptions(settings: Settings): ProcessOptions {
  const priority = settings.read('prty', wholeNumber(0, 15));
  const notify = settings.items('notify').map(({ text }) => text);
  const options = defined({
    newname: settings.read('newname', NAME),
    snode: settings.read('snode', NAME)?.replace(/^tcpname=/i, ''),
    class: settings.read('class', wholeNumber(1, 255)),
    // z/OS counts from 0.
    priority: priority === 0 ? 1 : priority,
    hold: settings.read('hold', HOLD),
    retain: settings.read('retain', RETAIN),
    start: readStart(settings),
    notify: notify.length > 0 ? notify : undefined,
    notifyOn: settings.read('notifyon', NOTIFY_ON),
    accounting: [settings.text('pacct'), settings.text('sacct')].filter(Boolean).join('; ') || undefined,
  });
  for (const { key, at } of ['pacct', 'sacct'].flatMap((name) => settings.get(name) ?? [])) {
    settings.context.report.warn(at, `"${key}" has no effect: the history has no field for accounting text.`);
  }
  if (options.retain === 'initial' && options.start) {
    const message = 'retain=initial runs at every start of dropgate, so it cannot have "startt". Remove one of them.';
    settings.context.report.error(settings.placeOf('startt'), message);
  }
  return options;
}

const WEEKDAYS = ['sunday', 'monday', 'tuesday', 'wednesday', 'thursday', 'friday', 'saturday'];
const DAY_WORDS = ['today', 'tomorrow', 'yesterday', 'daily'];

function readStart(settings: Settings): StartTime | undefined {
  const items = settings.items('startt');
  const start: StartTime = {};
  for (const [index, { text, at }] of items.entries()) {
    if (index > 0 && /^[ap]m$/i.test(text)) continue;
    const half = /^[ap]m$/i.exec(items[index + 1]?.text ?? '')?.[0] ?? '';
    const written = (text + half).toLowerCase();
    const [day, time] = [readDay(written), readTime(written)];
    if (day !== undefined && start.day === undefined) start.day = day;
    else if (time !== undefined && start.time === undefined) start.time = time;
    else {
      const example = 'Write (mm/dd/yyyy,hh:mm:ss); a weekday, today, tomorrow or daily may replace the date';
      return settings.context.report.error(at, `startt cannot hold ${quoted(text + half)}. ${example}.`);
    }
  }
  return items.length > 0 ? start : undefined;
}

function readDay(text: string): StartTime['day'] {
  const shortens = (word: string): boolean => text.length >= 3 && word.startsWith(text);
  if (WEEKDAYS.some(shortens)) return WEEKDAYS.findIndex(shortens);
  const date =
    /^(?<month>\d\d?)[/-](?<day>\d\d?)[/-](?<year>\d{4}|\d\d)$/.exec(text)?.groups ??
    /^(?<year>\d{4})-(?<month>\d\d)-(?<day>\d\d)$/.exec(text)?.groups;
  if (date === undefined) return DAY_WORDS.find(shortens);
  const [year, month, day] = [Number(date.year?.padStart(4, '20')), Number(date.month) - 1, Number(date.day)];
  const real = new Date(Date.UTC(year, month, day));
  return real.getUTCMonth() === month && real.getUTCDate() === day ? real.toISOString().slice(0, 10) : undefined;
}

function readTime(text: string): number | undefined {
  if (text === 'noon') return 12 * 3600;
  if (text === 'midnight') return 24 * 3600;
  const match = /^(\d\d?)(?::([0-5]\d)(?::([0-5]\d))?)?([ap]m)?$/.exec(text);
  if (match === null || (match[2] === undefined && match[4] === undefined)) return undefined;
  const [, hours, minutes = 0, seconds = 0, half] = match;
  if (half !== undefined && Number(hours) > 12) return undefined;
  const hour = half === undefined ? Number(hours) : (Number(hours) % 12) + (half === 'pm' ? 12 : 0);
  const time = hour * 3600 + Number(minutes) * 60 + Number(seconds);
  return time <= 24 * 3600 ? time : undefined;
}
