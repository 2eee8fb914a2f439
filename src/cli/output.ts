import type { Page } from '../api/operations.ts';
import { csvLine } from '../base/csv.ts';
import { printable } from '../base/names.ts';

export type Cell = string | number | undefined;

/** Waits while the reader is behind, so that a long list needs little memory. False once the reader has gone. */
export function write(text: string): Promise<boolean> {
  return new Promise((resolve) => process.stdout.write(text, (error) => resolve(!error)));
}

export function printJson(value: unknown): void {
  console.log(JSON.stringify(value, null, 2));
}

/** Local time, as `2026-03-01 09:30:00`. */
export function formatTime(time: number): string {
  const local = new Date(time - new Date(time).getTimezoneOffset() * 60_000);
  return local.toISOString().slice(0, 19).replace('T', ' ');
}

export function isoTime(time: number | undefined): string | undefined {
  return time === undefined ? undefined : new Date(time).toISOString();
}

// One long name must not push every other line out of the window.
const WIDEST = 48;

/** Lines of aligned columns. Cells go through `printable`; `widths` carries the columns over to more rows. */
export function formatTable(rows: Cell[][], widths: number[] = []): string {
  const cells = rows.map((row) => row.map((cell) => printable(String(cell ?? ''))));
  for (const row of cells) {
    for (const [index, cell] of row.entries()) {
      widths[index] = Math.max(widths[index] ?? 0, Math.min(cell.length, WIDEST));
    }
  }
  const line = (row: string[]): string => row.map((cell, index) => cell.padEnd(widths[index] ?? 0)).join('  ');
  return cells.map((row) => `${line(row).trimEnd()}\n`).join('');
}

export function printTable(rows: Cell[][]): void {
  process.stdout.write(formatTable(rows));
}

/** Each key is a heading. */
export type Columns<Item> = Record<string, (item: Item) => Cell>;

export interface ListLayout<Item> {
  table: Columns<Item>;
  csv?: Columns<Item>;
  /** Said in place of a table with no rows. */
  empty: string;
}

/** Prints pages as they come: as a table, as one JSON array, or as CSV. */
export async function printList<Item>(
  pages: AsyncIterable<Page<Item>>,
  layout: ListLayout<Item>,
  { json, csv }: { json?: boolean; csv?: boolean },
): Promise<void> {
  const columns = (csv && layout.csv) || layout.table;
  const widths: number[] = [];
  let count = 0;
  let more = false;
  for await (const { items, next } of pages) {
    const heading = count === 0 ? [Object.keys(columns)] : [];
    const rows = (): Cell[][] => [...heading, ...items.map((item) => Object.values(columns).map((cell) => cell(item)))];
    let text: string;
    if (json) text = items.map((item, index) => `${count + index === 0 ? '[' : ','}\n${JSON.stringify(item)}`).join('');
    else if (csv) text = rows().map(csvLine).join('');
    else text = items.length > 0 ? formatTable(rows(), widths) : '';
    if (!(await write(text))) return;
    count += items.length;
    more = next !== undefined;
  }
  if (json) await write(count === 0 ? '[]\n' : '\n]\n');
  else if (count === 0 && !csv) await write(`${layout.empty}\n`);
  if (more) console.error(`There are more than these ${count}. --limit 0 shows all.`);
}
