import type { QueueEntry, StatisticsRecord } from '../../api/operations.ts';
import { printable } from '../../base/names.ts';
import { describeProgress } from '../describe-entry.ts';
import { summaryOf } from '../describe-record.ts';
import { type Cell, formatTime } from '../output.ts';

// Scripts cut these reports up with grep and awk, so their words and the order of their columns are fixed.

export interface ReportLayout<Item> {
  title: string;
  heading?: string;
  describe(item: Item): string;
}

export const RULE = `${'='.repeat(79)}\n`;
export const THIN_RULE = `${'-'.repeat(79)}\n`;

/** Only the ids that scripts look for as signs of success. A failure is told in words. */
export function messageId(id: string, code: number | undefined): string | undefined {
  return code === 0 ? { CTRC: 'SCPA000I', PSTR: 'XSMG200I', PRED: 'XSMG252I' }[id] : undefined;
}

function line(widths: number[], cells: Cell[]): string {
  const padded = cells.map((cell, index) => printable(String(cell ?? '')).padEnd(widths[index] ?? 0));
  return `${padded.join(' ').trimEnd()}\n`;
}

function block(fields: Record<string, Cell>): string {
  const given = Object.entries(fields).filter(([, value]) => value !== undefined && value !== '');
  return given.map(([name, value]) => line([16], [name, '=>', value])).join('');
}

/** `03/01/2026 09:30:00`. */
function logTime(time: number): string {
  return formatTime(time).replace(/^(\d+)-(\d+)-(\d+)/, '$2/$3/$1');
}

export function processReport(node: string, detail: boolean): ReportLayout<QueueEntry> {
  const title = 'Select Process';
  if (detail) return { title, describe: (entry) => processDetail(entry, node) + THIN_RULE };
  const widths = [16, 8, 12, 18, 7];
  return {
    title,
    heading: line(widths, ['PROCESS NAME', 'NUMBER', 'USER', 'SUBMITTER NODE', 'QUEUE', 'STATUS']),
    describe: ({ process, number, submitter, queue, status }) =>
      line(widths, [process, number, submitter, node, queue.toUpperCase(), status]),
  };
}

export function processDetail(entry: QueueEntry, node: string): string {
  return block({
    'Process Name': entry.process,
    'Process Number': entry.number,
    Submitter: entry.submitter,
    Pnode: node,
    Snode: entry.partner ?? node,
    Class: entry.class,
    Priority: entry.priority,
    'Submit Time': logTime(entry.arrivedAt),
    'Schedule Time': entry.nextAt && logTime(entry.nextAt),
    Queue: entry.queue.toUpperCase(),
    'Process Status': entry.status,
    File: entry.source,
    'Message Text': entry.progress ? describeProgress(entry.progress) : entry.why,
  });
}

export function statisticsReport(node: string, detail: boolean): ReportLayout<StatisticsRecord> {
  const title = 'Select Statistics';
  if (detail) return { title, describe: (record) => recordDetail(record, node) + THIN_RULE };
  const widths = [1, 5, 19, 12, 8, 10, 4, 4];
  return {
    title,
    heading:
      line(widths, ['P', 'RECID', 'LOG TIME', 'PNAME', 'PNUMBER', 'STEPNAME', 'CCOD', 'FDBK', 'MSGID']) +
      line(widths, ['E', 'RECID', 'LOG TIME', 'MESSAGE TEXT']),
    describe({ category, id, time, process, number, step, code, message }) {
      if (category === 'CAEV') return line(widths, ['E', id, logTime(time), message]);
      return line(widths, ['P', id, logTime(time), process, number, step, code, undefined, messageId(id, code)]);
    },
  };
}

function recordDetail(record: StatisticsRecord, node: string): string {
  const { id, category, code } = record;
  const ofProcess = category === 'CAPR';
  return `${ofProcess ? 'PROCESS' : 'EVENT'} RECORD   Record Id => ${id}\n${block({
    'Stat Log Time': logTime(record.time),
    'Process Name': record.process,
    'Process Number': record.number,
    'Step Name': record.step,
    'Submitter Id': record.submitter,
    Snode: record.partner ?? (ofProcess ? node : undefined),
    'Completion Code': code,
    'Message Id': messageId(id, code),
    'Short Text': record.message ?? summaryOf(record),
    'Src File': record.source,
    'Dest File': record.target,
    'Bytes Read': record.bytesRead,
    'Bytes Written': record.bytesWritten,
    'SHA-256': record.sha256,
  })}`;
}
