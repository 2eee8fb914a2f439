import { existsSync } from 'node:fs';
import { isAbsolute, resolve } from 'node:path';
import { type Command, Option } from 'commander';
import { historyColumns } from '../../api/csv-columns.ts';
import type { AuditRecord, EntryDetail, HistoryQuery, Operations, Page, Paged } from '../../api/operations.ts';
import { activeStates, endStates, type HistoryEntry } from '../../api/types.ts';
import { Fault, isFault } from '../../base/fault.ts';
import { formatBytes } from '../../base/format.ts';
import { hostPaths } from '../../base/path-system.ts';
import { didYouMean } from '../../base/suggest.ts';
import { receiptStates } from '../../model/receipt.ts';
import type { Settings } from '../../model/settings.ts';
import { pages, withOperations } from '../connect.ts';
import { describeEntry, describeReceipt, entryName, stateCell } from '../describe-entry.ts';
import {
  choice,
  csvOption,
  type ListOptions,
  limitOf,
  listLimitOption,
  listOf,
  sinceOption,
  untilOption,
} from '../option-values.ts';
import { formatTime, isoTime, type ListLayout, printList, sayEmpty, tellOfMore, write } from '../output.ts';

interface Options extends ListOptions, Omit<HistoryQuery, 'name' | 'target' | 'cursor'> {
  short?: boolean;
  long?: boolean;
  text?: boolean;
  audit?: boolean;
}

const states = [...activeStates, ...endStates];
const filters = ['state', 'receipt', 'rule', 'watch', 'partner', 'since', 'until'] as const;

export function define(command: Command): void {
  command
    .description('Show what became of files and Processes, newest first. With a name, show all that is known of each.')
    .argument(
      '[name]',
      "a part of a file's path, its target or a Process's name, a pattern with * and ?, or a Process number",
    )
    .option('--state <states>', states.join(', '), listOf(choice(states)))
    .option('--receipt <state>', receiptStates.join(', '), choice(receiptStates))
    .option('--rule <name>', 'only what this rule took')
    .option('--watch <name>', 'only what arrived in this watch')
    .option('--partner <name>', 'only work with this partner')
    .addOption(sinceOption())
    .addOption(untilOption())
    .addOption(listLimitOption())
    .addOption(new Option('-s, --short', 'one line each, also with a name').conflicts(['long', 'text']))
    .option('-l, --long', 'all that is known of each, also without a name')
    .option('--text', 'also show the text of each Process')
    .addOption(new Option('--audit', 'list who did what: commands, tokens, starts and stops').conflicts([...filters]))
    .option('--json', 'print a JSON array')
    .addOption(csvOption())
    .addHelpText(
      'after',
      "\nExamples:\n  dropgate history 'INV_*.csv'\n  dropgate history --state failed --since today",
    )
    .action((name: string | undefined, options: Options) =>
      withOperations(command, (operations, settings) => show(operations, settings, name, options), { readOnly: true }),
    );
}

async function show(
  operations: Operations,
  settings: Settings,
  name: string | undefined,
  options: Options,
): Promise<void> {
  if (options.audit) {
    if (name !== undefined) throw new Fault('invalid', '--audit takes no name.');
    return printList(pages(operations.audit, limitOf(options)), auditLayout, options);
  }
  const { state, receipt, rule, watch, partner, since, until } = options;
  const filtered = filters.some((filter) => options[filter] !== undefined);
  const numbered = !filtered && /^[1-9]\d{0,14}$/.test(name ?? '') && (await detailOf(operations, Number(name)));
  const search = firstThatFinds(operations, readingsOf(name), { state, receipt, rule, watch, partner, since, until });
  const found = pages<HistoryEntry>(
    async (paged) => (numbered ? { items: [numbered] } : search(paged)),
    limitOf(options),
  );
  const noMatch = async (): Promise<string> =>
    [
      `Nothing in the history matches.${watch === undefined ? '' : await unknownWatch(operations, watch)}`,
      ...(name ? await whyIgnored(settings, name) : []),
    ].join('\n');
  const empty = filtered || name ? noMatch : 'The history is empty.';
  const long = options.long || options.text || (name !== undefined && !options.short);
  if (long && !options.json && !options.csv) await printInFull(operations, found, empty, options.text);
  else await printList(found, { ...layout, empty }, options);
}

/** A path that finds nothing below a watch may start at the current folder, as the shell completes it, or be a target. */
function readingsOf(name: string | undefined): HistoryQuery[] {
  if (!name) return [{}];
  const whole = hostPaths.separator.test(name) && !isAbsolute(name) ? [resolve(name)] : [];
  return [...[name, ...whole].map((path) => ({ name: path })), ...[name, ...whole].map((target) => ({ target }))];
}

/** Later pages keep to the reading that gave the first. */
function firstThatFinds(
  operations: Operations,
  readings: HistoryQuery[],
  filter: HistoryQuery,
): (paged: Paged) => Promise<Page<HistoryEntry>> {
  let left = readings;
  return async (paged) => {
    for (const reading of left) {
      const page = await operations.history({ ...reading, ...filter, ...paged }).catch((error) => {
        // A core of the first release knows no search by target.
        if (reading.target !== undefined && isFault(error, 'invalid')) return { items: [] };
        throw error;
      });
      if (page.items.length === 0) continue;
      left = [reading];
      return page;
    }
    return { items: [] };
  };
}

async function whyIgnored(settings: Settings, name: string): Promise<string[]> {
  const { whyNoRecord } = await import('../../config/explain/no-record.ts');
  return whyNoRecord(settings, hostPaths.separator.test(name) && existsSync(name) ? resolve(name) : name);
}

async function unknownWatch(operations: Operations, name: string): Promise<string> {
  const known = (await operations.status()).watches.map((watch) => watch.name);
  return known.includes(name) ? '' : didYouMean(name, known);
}

async function detailOf(operations: Operations, number: number): Promise<EntryDetail | undefined> {
  try {
    return await operations.entry(number);
  } catch (error) {
    if (isFault(error, 'missing')) return undefined;
    throw error;
  }
}

async function printInFull(
  operations: Operations,
  found: AsyncIterable<Page<HistoryEntry>>,
  empty: ListLayout<HistoryEntry>['empty'],
  withText?: boolean,
): Promise<void> {
  let count = 0;
  let more = false;
  for await (const { items, next } of found) {
    for (const item of items) {
      const text = describeEntry((await detailOf(operations, item.number)) ?? item, { withText });
      if (!(await write(count++ === 0 ? text : `\n${text}`))) return;
    }
    more = next !== undefined;
  }
  if (count === 0) await sayEmpty({ empty });
  if (more) tellOfMore(count);
}

function outcome({ state, targets, error, receipt }: HistoryEntry): string | undefined {
  if (state !== 'succeeded' || targets.length === 0) return error;
  const answer = receipt ? `; receipt ${describeReceipt(receipt)}` : '';
  return `to ${targets[0]}${targets.length > 1 ? ` and ${targets.length - 1} more` : ''}${answer}`;
}

const layout: Omit<ListLayout<HistoryEntry>, 'empty'> = {
  table: {
    NUMBER: (entry) => entry.number,
    ARRIVED: (entry) => formatTime(entry.arrivedAt),
    STATE: (entry) => stateCell(entry),
    RULE: (entry) => entry.rule,
    SIZE: ({ size }) => (size === undefined ? undefined : formatBytes(size)),
    NAME: entryName,
    OUTCOME: outcome,
  },
  csv: historyColumns,
};

const auditLayout: ListLayout<AuditRecord> = {
  table: {
    TIME: (record) => formatTime(record.time),
    WHO: (record) => record.actor,
    ACTION: (record) => record.action,
    DETAIL: (record) => record.detail,
  },
  csv: {
    time: (record) => isoTime(record.time),
    actor: (record) => record.actor,
    action: (record) => record.action,
    detail: (record) => record.detail,
  },
  empty: 'Nobody has done anything yet.',
};
