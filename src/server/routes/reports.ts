import * as z from 'zod';
import { historyColumns, statisticsColumns } from '../../api/csv-columns.ts';
import type { StatisticsQuery } from '../../api/operations.ts';
import type { FlatStatisticsQuery } from '../../api/routes.ts';
import { csvDownload } from '../csv-download.ts';
import { eventQuery, historyFilter, paged, queueQuery, statisticsFilter, whole } from '../shapes/queries.ts';
import * as records from '../shapes/records.ts';
import { status } from '../shapes/status.ts';
import type { Handlers } from './handler.ts';

export const reportHandlers: Handlers<
  | 'status'
  | 'history'
  | 'historyCsv'
  | 'entry'
  | 'queue'
  | 'statistics'
  | 'statisticsCsv'
  | 'followStatistics'
  | 'events'
  | 'audit'
> = {
  status: {
    summary: 'Running dropgates, watches, partners, the queue and what needs attention',
    input: records.nothing,
    output: status,
    run: (_input, { operations }) => operations.status(),
  },
  history: {
    summary: 'Arrivals and Processes, newest first',
    input: historyFilter.extend(paged),
    output: records.pageOf(records.historyEntry),
    run: (query, { operations }) => operations.history(query),
  },
  historyCsv: {
    summary: 'All the history that matches, as CSV',
    input: historyFilter,
    output: 'text/csv',
    run: (query, { operations, reply }) =>
      csvDownload(reply, 'history.csv', historyColumns, (page) => operations.history({ ...query, ...page })),
  },
  entry: {
    summary: 'One arrival or Process, with its steps and notifications',
    input: z.strictObject({ number: whole }),
    output: records.entryDetail,
    run: ({ number }, { operations }) => operations.entry(number),
  },
  queue: {
    summary: 'What runs, waits or is held, and why',
    input: queueQuery,
    output: records.pageOf(records.queueEntry),
    run: (query, { operations }) => operations.queue(query),
  },
  statistics: {
    summary: 'Statistics records, oldest first',
    input: statisticsFilter.extend(paged),
    output: records.pageOf(records.statisticsRecord),
    run: (query, { operations }) => operations.statistics(nested(query)),
  },
  statisticsCsv: {
    summary: 'All the statistics records that match, as CSV',
    input: statisticsFilter,
    output: 'text/csv',
    run: (query, { operations, reply }) =>
      csvDownload(reply, 'statistics.csv', statisticsColumns, (page) =>
        operations.statistics({ ...nested(query), ...page }),
      ),
  },
  followStatistics: {
    summary: 'The statistics records after a position, each once',
    input: statisticsFilter
      .omit({ until: true })
      .extend({ after: whole.optional().describe('`position` of the last answer') }),
    output: z.object({
      items: z.array(records.statisticsRecord.extend({ position: z.int() })),
      position: z.int(),
      more: z.boolean(),
    }),
    run: (query, { operations }) => operations.followStatistics(nested(query)),
  },
  events: {
    summary: 'Events with their rules and notifications, newest first',
    input: eventQuery,
    output: records.pageOf(records.eventRecord),
    run: (query, { operations }) => operations.events(query),
  },
  audit: {
    summary: 'Who did what, newest first',
    input: z.strictObject(paged),
    output: records.pageOf(records.auditRecord),
    run: (query, { operations }) => operations.audit(query),
  },
};

function nested({ code, codeIs = 'eq', ...query }: FlatStatisticsQuery): StatisticsQuery {
  return { ...query, code: code === undefined ? undefined : { operator: codeIs, value: code } };
}
