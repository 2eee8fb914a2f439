import type { Problem } from '../../base/fault.ts';
import { alternatives, didYouMean } from '../../base/suggest.ts';
import { quoted, Report } from '../report.ts';
import { Cursor, Unreadable } from '../syntax/cursor.ts';
import { withoutWhere } from './batch.ts';
import type { DirectCommand, Parsed, QueueChange, Selectors, Written } from './command.ts';
import { expand, nextParameter, Parameters } from './parameters.ts';
import {
  QUEUE_FILTERS,
  readQueueFilter,
  readSelectors,
  readStatisticsFilter,
  SELECTORS,
  STATISTICS_FILTERS,
} from './read-filters.ts';
import { readSubmit } from './read-submit.ts';
import { placeInScript, SCRIPT } from './script.ts';

const VERBS = [
  'submit',
  'change',
  'delete',
  'flush',
  'view',
  'select',
  'stop',
  'trace',
  'quit',
  'exit',
  'help',
] as const;
const STOP_MODES = { quiesce: 'processes', step: 'steps', immediate: 'now', force: 'now' } as const;
const NO_TRACE = 'has no effect here. "dropgate run --verbose" logs in detail.';

/** Never throws. The problems' lines are those of the script. */
export function parseCommand(written: Written, now = Date.now()): Parsed {
  const report = new Report(written.text, SCRIPT);
  const cursor = new Cursor(written.isBatch ? withoutWhere(written.text) : written.text);
  let found: { command?: DirectCommand; problems: Problem[] } = { problems: [] };
  const otherProgram = written.isBatch && /^\/\/\S* +EXEC +PGM=([^\s,]*)/.exec(written.text)?.[1];
  if (otherProgram)
    report.warn(0, `The job's step with ${quoted(otherProgram)} is not run: only the input of DMBATCH is read.`);
  try {
    const verb = readVerb(cursor);
    found =
      verb === 'submit' ? readSubmit(written.text, cursor.at) : { ...found, command: read(verb, cursor, report, now) };
  } catch (error) {
    if (!(error instanceof Unreadable)) throw error;
    report.error(error.at, error.message);
  }
  const problems = placeInScript([...report.problems(), ...found.problems], written);
  return problems.some(({ severity }) => severity === 'error') ? { problems } : { ...found, problems };
}

type Verb = (typeof VERBS)[number] | 'nothing';

function readVerb(cursor: Cursor): Verb {
  if (!nextParameter(cursor)) return 'nothing';
  const { at } = cursor;
  // Scripts also write `selpro` and `selstat`.
  const word = cursor.take(/(?:sel|cha|del|flu|vie)[a-z]*?(?=pro|sta)|[^\s;]+/iy) ?? '';
  // The configuration says who the user is and which core is meant.
  if (/^sign(?:on|off)$/i.test(word)) return 'nothing';
  const verb = /^q$/i.test(word) ? 'quit' : word === '?' ? 'help' : expand(word, VERBS);
  if (verb) return verb;
  const hint = didYouMean(word, VERBS) || ` The commands are ${alternatives(VERBS)}.`;
  throw new Unreadable(at, `${quoted(word)} is not a command.${hint}`);
}

function readObject(cursor: Cursor, verb: Verb): 'process' | 'statistics' {
  const objects = verb === 'select' ? (['process', 'statistics'] as const) : (['process'] as const);
  cursor.skipBlank('keyword');
  const { at } = cursor;
  const object = expand(cursor.take(/\w+/y)?.replace(/^(stat)s$|^(process)es$/i, '$1$2') ?? '', objects);
  if (object) return object;
  throw new Unreadable(at, `Write ${alternatives(objects.map((known) => `"${verb} ${known}"`))}.`);
}

function read(verb: Exclude<Verb, 'submit'>, cursor: Cursor, report: Report, now: number): DirectCommand {
  const { at } = cursor;
  switch (verb) {
    case 'nothing':
    case 'help':
      return { verb };
    case 'quit':
    case 'exit':
      // Whatever stands here is a command whose ";" is missing.
      new Parameters(cursor, verb, []);
      return { verb: 'quit' };
    case 'trace':
      report.warn(at, `"trace" ${NO_TRACE}`);
      return { verb: 'nothing' };
    case 'stop': {
      const parameters = new Parameters(cursor, verb, [], Object.keys(STOP_MODES));
      const [first, second] = Object.entries(STOP_MODES).filter(([word]) => parameters.get(word));
      if (second) throw new Unreadable(at, `Choose one of ${alternatives(Object.keys(STOP_MODES))}.`);
      return { verb, mode: first?.[1] ?? 'processes' };
    }
  }
  const object = readObject(cursor, verb);
  const taking = (valued: string[], flags?: string[]): Parameters =>
    new Parameters(cursor, `${verb} ${object}`, [...SELECTORS, ...valued], flags);
  const required = (parameters: Parameters): Selectors => {
    if (SELECTORS.some((name) => parameters.get(name))) return readSelectors(parameters);
    throw new Unreadable(at, `Say which Processes to ${verb}, with ${alternatives(SELECTORS)}.`);
  };
  if (verb === 'delete') return { verb, selectors: required(taking([])) };
  if (verb === 'flush') {
    const parameters = taking(['force', 'hold']);
    return { verb, selectors: required(parameters), force: parameters.yes('force'), hold: parameters.yes('hold') };
  }
  if (verb === 'change') {
    const parameters = taking(['class', 'hold', 'newsnode', 'prty', 'tracel'], ['release']);
    return { verb, selectors: required(parameters), change: readChange(parameters, at, report) };
  }
  const parameters = taking(object === 'process' ? QUEUE_FILTERS : STATISTICS_FILTERS);
  const common = { selectors: readSelectors(parameters), detail: parameters.yes('detail') };
  if (object === 'process') return { verb, ...common, filter: readQueueFilter(parameters) };
  return { verb: 'statistics', ...common, filter: readStatisticsFilter(parameters, now) };
}

function readChange(parameters: Parameters, at: number, report: Report): QueueChange {
  const upTo = (name: string, most: number): number | undefined =>
    parameters.one(name, `a whole number from 1 to ${most}`, (text) =>
      /^\d+$/.test(text) && Number(text) >= 1 && Number(text) <= most ? Number(text) : undefined,
    );
  const hold = parameters.word('hold', ['yes', 'no', 'call']);
  const [release, trace] = [parameters.get('release'), parameters.get('tracel')];
  if (release && hold && hold !== 'no') throw new Unreadable(release.at, `Choose "release" or hold=${hold}.`);
  if (trace) report.warn(trace.at, `"tracel" ${NO_TRACE}`);
  const change = {
    priority: upTo('prty', 15),
    class: upTo('class', 255),
    snode: parameters.one('newsnode', "a partner's name", (text) => text),
    hold: release ? 'no' : hold,
  };
  if (trace || Object.values(change).some(Boolean)) return change;
  throw new Unreadable(at, 'Say what to change: class, hold, newsnode, prty or release.');
}
