import type { StatisticsRecord } from '../api/operations.ts';
import { formatBytes } from '../base/format.ts';
import { printable } from '../base/names.ts';
import { type Cell, formatTime } from './output.ts';

/** The usual names of a statistics record's fields. */
const fields: Record<string, (record: StatisticsRecord) => Cell> = {
  STAR: (record) => formatTime(record.time).replaceAll('-', ''),
  RECI: (record) => record.id,
  RECC: (record) => record.category,
  PNAM: (record) => record.process,
  PNUM: (record) => record.number,
  SNAM: (record) => record.step,
  SBID: (record) => record.submitter,
  SNOD: (record) => record.partner,
  CCOD: (record) => record.code,
  MSGI: (record) => messageId(record),
  MSST: (record) => record.message,
  SFIL: (record) => record.source,
  DFIL: (record) => record.target,
  SBYR: (record) => record.bytesRead,
  DBYW: (record) => record.bytesWritten,
  SHA2: (record) => record.sha256,
};

/** Only the ids that scripts look for as signs of success. A failure is told in words. */
export function messageId({ id, code }: StatisticsRecord): string | undefined {
  return code === 0 ? { CTRC: 'SCPA000I', PSTR: 'XSMG200I', PRED: 'XSMG252I' }[id] : undefined;
}

/** `KEY=value|KEY=value`. A name cannot add a field: its `|` and `=` are escaped. */
export function recordLine(record: StatisticsRecord): string {
  const escaped = (text: string): string => printable(text).replaceAll('|', '\\x7c').replaceAll('=', '\\x3d');
  return Object.entries(fields)
    .flatMap(([key, read]) => (read(record) === undefined ? [] : [`${key}=${escaped(String(read(record)))}`]))
    .join('|');
}

export function summaryOf({ source, target, bytesWritten, message }: StatisticsRecord): string {
  const size = bytesWritten === undefined ? '' : ` (${formatBytes(bytesWritten)})`;
  const copy = (source ?? target) && `${[source, target].filter(Boolean).join(' to ')}${size}`;
  return [copy, message].filter(Boolean).join(': ');
}
