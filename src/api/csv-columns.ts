import type { StatisticsRecord } from './operations.ts';
import type { HistoryEntry } from './types.ts';

/** Each key is a heading. */
export type CsvColumns<Item> = Record<string, (item: Item) => string | number | undefined>;

const iso = (time?: number): string | undefined => (time === undefined ? undefined : new Date(time).toISOString());

export const historyColumns: CsvColumns<HistoryEntry> = {
  number: (entry) => entry.number,
  arrived: (entry) => iso(entry.arrivedAt),
  ended: (entry) => iso(entry.endedAt),
  state: (entry) => entry.state,
  watch: (entry) => entry.watch,
  path: (entry) => entry.path,
  size: (entry) => entry.size,
  sha256: (entry) => entry.sha256,
  rule: (entry) => entry.rule,
  process: (entry) => entry.process,
  targets: (entry) => entry.targets.join('\n'),
  code: (entry) => entry.code,
  error: (entry) => entry.error,
  partner: (entry) => entry.partner,
  submitter: (entry) => entry.submitter,
  proof: (entry) => entry.proof,
  receipt: (entry) => entry.receipt?.state,
};

export const statisticsColumns: CsvColumns<StatisticsRecord> = {
  time: (record) => iso(record.time),
  id: (record) => record.id,
  number: (record) => record.number,
  process: (record) => record.process,
  step: (record) => record.step,
  submitter: (record) => record.submitter,
  partner: (record) => record.partner,
  code: (record) => record.code,
  source: (record) => record.source,
  target: (record) => record.target,
  bytesRead: (record) => record.bytesRead,
  bytesWritten: (record) => record.bytesWritten,
  sha256: (record) => record.sha256,
  message: (record) => record.message,
};
