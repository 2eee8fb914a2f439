import { Readable } from 'node:stream';
import { setImmediate as nextTurn } from 'node:timers/promises';
import type { FastifyReply } from 'fastify';
import type { CsvColumns } from '../api/csv-columns.ts';
import type { Page, Paged } from '../api/operations.ts';
import { csvLine } from '../base/csv.ts';

/** Streams every page, as fast as the reader takes it. */
export async function csvDownload<Item>(
  reply: FastifyReply,
  name: string,
  columns: CsvColumns<Item>,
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
