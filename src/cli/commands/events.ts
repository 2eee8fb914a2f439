import { type Command, Option } from 'commander';
import type { EventRecord, NotificationRecord, Page } from '../../api/operations.ts';
import { printable } from '../../base/names.ts';
import { pages, withOperations } from '../connect.ts';
import { csvOption, limitOption, sinceOption, untilOption } from '../option-values.ts';
import { formatTime, isoTime, type ListLayout, printList, sayEmpty, write } from '../output.ts';

interface Options {
  faults?: boolean;
  since?: number;
  until?: number;
  limit: number;
  full?: boolean;
  json?: boolean;
  csv?: boolean;
}

const layout: ListLayout<EventRecord> = {
  table: {
    TIME: ({ time }) => formatTime(time),
    TITLE: ({ title, fault }) => (fault ? `${title} (fault)` : title),
    OUTCOME: outcomeOf,
    CONTENTS: ({ contents }) => contents.trim().split('\n', 1)[0]?.slice(0, 200),
  },
  csv: {
    id: ({ id }) => id,
    time: ({ time }) => isoTime(time),
    title: ({ title }) => title,
    fault: ({ fault }) => String(fault),
    source: ({ source }) => source,
    rule: ({ rule }) => rule,
    number: ({ number }) => number,
    notifications: ({ notifications }) => notifications.map(stateOf).join('; '),
    contents: ({ contents }) => contents,
  },
  empty: 'No events.',
};

export function define(command: Command): void {
  command
    .description('List events, newest first, with the rule that each met and what became of its notifications.')
    .argument('[title]', 'a part of the title, or a pattern with * and ?')
    .option('--faults', 'only faults')
    .addOption(sinceOption())
    .addOption(untilOption())
    .addOption(limitOption(50))
    .addOption(new Option('--full', 'show whole contents and fields').conflicts(['json', 'csv']))
    .option('--json', 'print a JSON array')
    .addOption(csvOption())
    .addHelpText('after', '\nExample:\n  dropgate events --faults --since today --full')
    .action((title: string | undefined, options: Options) =>
      withOperations(
        command,
        (operations) => {
          const { faults: faultsOnly, since, until, limit } = options;
          const found = pages((paged) => operations.events({ title, faultsOnly, since, until, ...paged }), limit);
          return options.full ? printInFull(found) : printList(found, layout, options);
        },
        { readOnly: true },
      ),
    );
}

function outcomeOf({ handled, rule, number, notifications }: EventRecord): string {
  if (!handled) return 'waits for dropgate to run';
  if (rule === undefined) return 'no rule';
  const started = [...(number === undefined ? [] : [`Process ${number}`]), ...notifications.map(stateOf)];
  return `${rule}: ${started.join(', ') || 'nothing to do'}`;
}

function stateOf({ recipient, state }: NotificationRecord): string {
  return `${recipient} ${state}`;
}

async function printInFull(found: AsyncIterable<Page<EventRecord>>): Promise<void> {
  let none = true;
  for await (const { items } of found) {
    none &&= items.length === 0;
    if (!(await write(items.map(inFull).join('')))) return;
  }
  if (none) await sayEmpty(layout);
}

function inFull(event: EventRecord): string {
  const { time, title, fault, source, contents, fields, notifications } = event;
  const details = [
    `outcome: ${outcomeOf(event)}`,
    ...notifications.flatMap(({ recipient, error }) => (error ? [`cannot notify ${recipient}: ${error}`] : [])),
    ...Object.entries(fields).map(([name, value]) => `${name}: ${value}`),
    // Behind a bar, no line of the contents can pass for a field or another event.
    ...(contents.trim() === '' ? [] : contents.trimEnd().split(/\r?\n/)).map((line) => `| ${line}`),
  ];
  const head = `${formatTime(time)}  ${title} (${fault ? 'fault, ' : ''}from ${source})`;
  const lines = [head, ...details.map((line) => `    ${line.replaceAll('\t', '    ')}`)];
  return `${lines.map(printable).join('\n')}\n\n`;
}
