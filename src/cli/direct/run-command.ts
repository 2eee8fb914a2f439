import type { CommandResult, QueueCommand, QueueEntry } from '../../api/operations.ts';
import { isFault } from '../../base/fault.ts';
import { printable } from '../../base/names.ts';
import type { DirectCommand, Selectors, Written } from '../../language/direct/command.ts';
import { ERROR, WARNING } from '../await-process.ts';
import { indented } from '../describe-entry.ts';
import { write } from '../output.ts';
import { commandAll } from '../queue-command.ts';
import { processDetail, processReport, type ReportLayout, RULE, statisticsReport, THIN_RULE } from './reports.ts';
import { runSubmit } from './run-submit.ts';
import { selectProcesses, selectRecords } from './select.ts';
import type { Session } from './session.ts';

export const SUMMARY = `Commands end with ";", and their words shorten to three letters:
  submit file=NAME [maxdelay=unlimited] [&SYMBOL=VALUE] [prty= hold= startt= ...]
  submit [maxdelay=...] NAME process ... pend
  change process WHICH [release] [hold= prty= class= newsnode=]
  delete process WHICH
  flush process WHICH [force=yes] [hold=yes]
  view process [WHICH] [queue= status=]
  select process [WHICH] [queue= status= detail=yes]
  select statistics [WHICH] [ccode= recids= reccat= srcfile= destfile= startt= stopt= detail=yes]
  stop [quiesce | step | immediate | force]
  quit
WHICH is any of pnumber=, pname=, snode= and submitter=.`;

/** Gives the command's completion code. */
export async function runCommand(command: DirectCommand, written: Written, session: Session): Promise<number> {
  switch (command.verb) {
    case 'submit':
      return runSubmit(command, written, session);
    case 'change':
      return alter('Change', command.selectors, { verb: 'change', ...command.change }, session);
    case 'delete':
      return alter('Delete', command.selectors, { verb: 'delete' }, session);
    case 'flush':
      return alter('Flush', command.selectors, { verb: 'flush', force: command.force, hold: command.hold }, session);
    case 'view':
    case 'select': {
      const found = selectProcesses(session, command.selectors, command.filter);
      const node = await session.node();
      if (command.verb === 'select') return print(processReport(node, command.detail), found, session);
      return print({ title: 'View Process', describe: (text) => text }, withTexts(found, session), session);
    }
    case 'statistics': {
      const found = selectRecords(session, command.selectors, command.filter);
      return print(statisticsReport(await session.node(), command.detail), found, session);
    }
    case 'stop':
      if ((await session.operations.stop(command.mode)).length > 0) return completed('Stop');
      console.error('No dropgate is running.');
      return WARNING;
    case 'help':
      console.log(SUMMARY);
      return 0;
    default:
      return 0;
  }
}

function completed(title: string): number {
  console.log(`${title} Completed Successfully.`);
  return 0;
}

async function print<Item>(layout: ReportLayout<Item>, items: AsyncIterable<Item>, session: Session): Promise<number> {
  const { title, heading, describe } = layout;
  let head: string | undefined =
    `${RULE}${title.toUpperCase().padStart(48)}\n${RULE}${heading ? heading + THIN_RULE : ''}`;
  for await (const item of items) {
    if (session.waiting.signal.aborted || !(await write((head ?? '') + describe(item)))) return WARNING;
    head = undefined;
  }
  if (head === undefined) await write(RULE);
  else if (!session.terse) console.log('Nothing matches.');
  return completed(title);
}

async function* withTexts(entries: AsyncIterable<QueueEntry>, session: Session): AsyncGenerator<string> {
  for await (const entry of entries) {
    const { text } = await session.operations.entry(entry.number).catch((error: unknown) => {
      if (isFault(error, 'missing')) return { text: undefined };
      throw error;
    });
    const lines = text ? `\n${indented(text, '  ').join('\n')}\n` : '';
    yield processDetail(entry, await session.node()) + lines + THIN_RULE;
  }
}

async function alter(title: string, selectors: Selectors, command: QueueCommand, session: Session): Promise<number> {
  const numbers: number[] = [];
  for await (const { number, status } of selectProcesses(session, selectors)) {
    // A name stands for those Processes that the command can act on. A number is meant, so its refusal is told.
    if (selectors.numbers || (status === 'EX') === (command.verb === 'flush')) numbers.push(number);
  }
  const results: CommandResult[] = await commandAll(session.operations, numbers, command);
  for (const { ok, message } of results) {
    if (!ok) console.error(printable(message));
    else if (!session.terse) console.log(printable(message));
  }
  const missing = selectors.numbers?.filter((number) => !numbers.includes(number)) ?? [];
  if (missing.length > 0) console.error(`No Process in the queue matches the number ${missing.join(', ')}.`);
  else if (numbers.length === 0) {
    console.error(`No Process that ${command.verb === 'flush' ? 'runs' : 'waits or is held'} matches.`);
  }
  if (results.some(({ ok }) => !ok)) return ERROR;
  return missing.length > 0 || numbers.length === 0 ? WARNING : completed(`${title} Process`);
}
