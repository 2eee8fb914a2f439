import { parseOptions } from '../options.ts';
import { quoted } from '../report.ts';
import { Unreadable } from '../syntax/cursor.ts';
import type { QueueFilter, Selectors, StatisticsFilter } from './command.ts';
import { comparisonOf } from './comparison.ts';
import { expand, type Item, type Parameter, type Parameters } from './parameters.ts';

export const SELECTORS = ['pname', 'pnumber', 'snode', 'submitter'];
export const QUEUE_FILTERS = ['queue', 'status', 'detail'];
export const STATISTICS_FILTERS = ['ccode', 'reccat', 'recids', 'srcfile', 'destfile', 'startt', 'stopt', 'detail'];

const STATUSES = ['EX', 'PE', 'WA', 'WC', 'WS', 'WR', 'RE', 'HI', 'HC', 'HO', 'HS', 'HR', 'HE'];
const SAME_AS: Record<string, string> = { PE: 'EX', RE: 'WR' };

export function readSelectors(parameters: Parameters): Selectors {
  const submitter = parameters.get('submitter');
  return {
    numbers: parameters.list('pnumber', 'a Process number', (text) =>
      /^\d{1,15}$/.test(text) ? Number(text) : undefined,
    ),
    process: parameters.names('pname'),
    snode: parameters.names('snode'),
    submitter: submitter && usersOf(submitter.items),
  };
}

/** `(node,user)`, or a list of such pairs. Every Process was submitted on this node, so only the user counts. */
function usersOf(items: Item[]): string[] {
  const pairs = items.some(Array.isArray) ? items : [items];
  return pairs.map((pair) => String([pair].flat().at(-1) ?? ''));
}

export function readQueueFilter(parameters: Parameters): QueueFilter {
  const queue = parameters.word('queue', ['all', 'exec', 'wait', 'timer', 'hold']);
  return {
    queue: queue === 'all' ? undefined : queue,
    status: parameters.list('status', `one of ${STATUSES.join(', ')}`, (text) => {
      const status = STATUSES.find((known) => known === text.toUpperCase());
      return status && (SAME_AS[status] ?? status);
    }),
  };
}

export function readStatisticsFilter(parameters: Parameters, now: number): StatisticsFilter {
  const categories = new Set(parameters.list('reccat', 'CAPR or CAEV', (text) => expand(text, ['capr', 'caev'])));
  return {
    source: parameters.names('srcfile'),
    target: parameters.names('destfile'),
    ids: parameters.names('recids'),
    category: categories.size === 1 ? (categories.has('capr') ? 'CAPR' : 'CAEV') : undefined,
    code: readCode(parameters.get('ccode')),
    since: readMoment(parameters.get('startt'), 'start', now),
    until: readMoment(parameters.get('stopt'), 'end', now),
  };
}

function readCode(parameter: Parameter | undefined): StatisticsFilter['code'] {
  if (parameter === undefined) return undefined;
  const [, written, value] = /^([a-z<>=!]*) ?(\d{1,9})$/i.exec(parameter.items.join(' ')) ?? [];
  const operator = written === undefined ? undefined : comparisonOf(written || 'eq');
  if (operator) return { operator, value: Number(value) };
  throw new Unreadable(parameter.at, 'Write ccode=(OPERATOR,CODE), with eq, ne, gt, ge, lt or le.');
}

/** Statistics lie in the past, so a weekday is the latest one. Both ends are included. */
function readMoment(parameter: Parameter | undefined, side: 'start' | 'end', now: number): number | undefined {
  if (parameter === undefined) return undefined;
  const { start } = parseOptions(`startt=${parameter.written}`).options;
  if (start === undefined || start.day === 'daily') {
    const example = 'Write (mm/dd/yyyy,hh:mm:ss); a weekday, today or yesterday may replace the date.';
    throw new Unreadable(parameter.at, `${parameter.name} cannot be ${quoted(parameter.written)}. ${example}`);
  }
  const { day = 'today', time = side === 'start' ? 0 : 86_399 } = start;
  const date = new Date(/^\d{4}/.test(String(day)) ? `${day}T12:00:00` : now);
  const daysBack = typeof day === 'number' ? (date.getDay() - day + 7) % 7 : ({ yesterday: 1, tomorrow: -1 }[day] ?? 0);
  const [year, month] = [date.getFullYear(), date.getMonth()];
  return new Date(year, month, date.getDate() - daysBack, 0, 0, time, side === 'start' ? 0 : 999).getTime();
}
