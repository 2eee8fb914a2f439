import { Readable } from 'node:stream';
import { setImmediate as nextTurn } from 'node:timers/promises';
import type { FastifyReply } from 'fastify';
import type { Page, Paged, StatisticsRecord } from '../api/operations.ts';
import type { HistoryEntry } from '../api/types.ts';
import { csvLine } from '../base/csv.ts';

type Columns<Item> = Record<string, (item: Item) => string | number | undefined>;

const iso = (time?: number): string | undefined => (time === undefined ? undefined : new Date(time).toISOString());

export const historyColumns: Columns<HistoryEntry> = {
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
};

export const statisticsColumns: Columns<StatisticsRecord> = {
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

/** Streams every page, as fast as the reader takes it. */
export async function csvDownload<Item>(
  reply: FastifyReply,
  name: string,
  columns: Columns<Item>,
  read: (page: Paged) => Promise<Page<Item>>,
): Promise<Readable> {
  const cells = Object.values(columns);
  // Read before the reply starts, so that a bad query gets an error and not half a file.
  let page = await read({ limit: 1000 });
  async function* lines(): AsyncGenerator<string> {
    // Without the BOM, Excel reads the names as Windows-1252.
    yield `\ufeff${csvLine(Object.keys(columns))}`;
    for (;;) {
      yield page.items.map((item) => csvLine(cells.map((cell) => cell(item)))).join('');
      if (page.next === undefined) return;
      // SQLite answers without leaving the turn, and deliveries must go on during a long export.
      await nextTurn();
      page = await read({ limit: 1000, cursor: page.next });
    }
  }
  reply.type('text/csv; charset=utf-8').header('content-disposition', `attachment; filename="${name}"`);
  return Readable.from(lines(), { objectMode: false });
}
