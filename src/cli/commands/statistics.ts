import { type Command, InvalidArgumentError, Option } from 'commander';
import { statisticsColumns } from '../../api/csv-columns.ts';
import type { StatisticsQuery, StatisticsRecord } from '../../api/operations.ts';
import { Fault } from '../../base/fault.ts';
import { comparisonOf } from '../../language/direct/comparison.ts';
import { recordIds } from '../../operations/statistics-records.ts';
import { pages, withOperations } from '../connect.ts';
import { summaryOf } from '../describe-record.ts';
import { followStatistics } from '../follow-statistics.ts';
import {
  choice,
  csvOption,
  type ListOptions,
  limitOption,
  listOf,
  moment,
  repeated,
  sinceOption,
  untilOption,
  wholeNumber,
} from '../option-values.ts';
import { type Columns, formatTime, printList } from '../output.ts';

type Options = ListOptions & StatisticsQuery & { id?: string[]; follow?: boolean; from?: number };

const table: Columns<StatisticsRecord> = {
  TIME: (record) => formatTime(record.time),
  ID: (record) => record.id,
  NUMBER: (record) => record.number,
  PROCESS: (record) => record.process,
  STEP: (record) => record.step,
  CODE: ({ code }) => ({ text: String(code ?? ''), style: code ? 'red' : undefined }),
  DETAIL: summaryOf,
};

export function define(command: Command): void {
  command
    .description("Search the statistics records, oldest first. With no filter, show today's. Names take * and ?.")
    .argument('[numbers...]', 'only these Process numbers', listOf(wholeNumber))
    .option('--process <name>', "a Process's name", repeated)
    .option('--file <name>', "a copy's source or target, by its path or its last parts", repeated)
    .option('--source <name>', "a copy's source", repeated)
    .option('--target <name>', "a copy's target", repeated)
    .option('--partner <name>', 'only work with this partner', repeated)
    .option('--submitter <name>', 'only what this user or token did', repeated)
    .option('--id <ids>', 'record ids, such as CTRC,PRED', listOf(choice(recordIds)))
    .option('--category <name>', 'CAPR (Processes) or CAEV (commands and events)', choice(['CAPR', 'CAEV']))
    .option('--code <test>', "a completion code, or a test such as '>0' or ge8", codeTest)
    .addOption(sinceOption())
    .addOption(untilOption())
    .addOption(limitOption(0))
    .addOption(new Option('-f, --follow', 'go on printing records as they come').conflicts(['csv', 'until']))
    .option('--from <position>', 'with --follow: go on after the record that had this position', wholeNumber)
    .option('--json', 'print a JSON array; with --follow, one record a line')
    .addOption(csvOption())
    .addHelpText(
      'after',
      '\nExamples:\n  dropgate statistics --id CTRC --since 7d --csv > copies.csv\n  dropgate statistics --follow --json | ./feed-siem',
    )
    .action((numbers: number[], { limit, json, csv, id, follow, from, ...filters }: Options) => {
      if (from !== undefined && !follow) throw new Fault('invalid', '--from is for --follow.');
      if (follow) {
        const since = filters.since ?? (from === undefined ? moment('start')('today') : undefined);
        const query = { ...filters, numbers, ids: id, since, after: from };
        return withOperations(command, (operations) => followStatistics(operations, query, json));
      }
      const unfiltered = numbers.length === 0 && id === undefined && Object.keys(filters).length === 0;
      const query = unfiltered ? { since: moment('start')('today') } : { ...filters, numbers, ids: id };
      const empty = unfiltered ? 'There are no records of today. --since shows older ones.' : 'No record matches.';
      return withOperations(
        command,
        (operations) =>
          printList(
            pages((paged) => operations.statistics({ ...query, ...paged }), limit),
            { table, csv: statisticsColumns, empty },
            { json, csv },
          ),
        { readOnly: true },
      );
    });
}

function codeTest(text: string): StatisticsQuery['code'] {
  const [, written, value] = /^\s*([a-z<>=!]*)[\s,]*(\d{1,9})\s*$/i.exec(text) ?? [];
  const operator = written === undefined ? undefined : comparisonOf(written || 'eq');
  if (operator) return { operator, value: Number(value) };
  throw new InvalidArgumentError("Write a code such as 8, or a test such as '>0', '!=4' or ge8.");
}
