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

const styles = { bold: 1, dim: 2, red: 31, green: 32, yellow: 33 };
export type Style = keyof typeof styles;

/** Plain unless standard output is a terminal that wants colour. */
export function paint(style: Style | undefined, text: string): string {
  const wanted = process.stdout.isTTY && !process.env.NO_COLOR && process.env.TERM !== 'dumb';
  return style && text && wanted ? `\x1b[${styles[style]}m${text}\x1b[0m` : text;
}

export type TableCell = Cell | { text: string; style?: Style };

// One long name must not push every other line out of the window.
const WIDEST = 48;
const NARROWEST = 30;
const DOUBLE_WIDTH = /[\u1100-\u115f\u2e80-\ua4cf\uac00-\ud7a3\uf900-\ufaff\uff00-\uff60]|\p{Emoji_Presentation}/gu;

function widthOf(text: string): number {
  return /^[ -~]*$/.test(text) ? text.length : [...text.replace(/\p{M}/gu, '').replace(DOUBLE_WIDTH, '  ')].length;
}

/** Lines of aligned columns. Cells go through `printable`; `widths` carries the columns over to more rows. */
export function formatTable(rows: TableCell[][], widths: number[] = []): string {
  const measured = rows.map((row) =>
    row.map((cell, index) => {
      const text = printable(String(plain(cell) ?? ''));
      const width = widthOf(text);
      widths[index] = Math.max(widths[index] ?? 0, Math.min(width, WIDEST));
      return { text, width, style: typeof cell === 'object' ? cell.style : undefined };
    }),
  );
  const lines = measured.map((row) => {
    let line = '';
    let column = 0;
    for (const [index, { text, width, style }] of row.entries()) {
      const gap = Math.max(0, (widths[index] ?? 0) - width) + 2;
      line += paint(style, index === row.length - 1 ? wrapped(text, column) : text) + ' '.repeat(gap);
      column += width + gap;
    }
    return `${line.trimEnd()}\n`;
  });
  return lines.join('');
}

/** On a terminal, text that starts at `column` goes on below its start. It breaks only at blanks, so paths stay whole. */
export function wrapped(text: string, column: number): string {
  const room = process.stdout.isTTY ? process.stdout.columns - column : 0;
  if (room < NARROWEST) return text;
  const lines: string[] = [];
  for (const word of text.split(' ')) {
    const last = lines.at(-1);
    const fitsNowhere = widthOf(word) > room;
    if (last !== undefined && (fitsNowhere || widthOf(`${last} ${word}`) <= room))
      lines[lines.length - 1] += ` ${word}`;
    else lines.push(word);
  }
  return lines.join(`\n${' '.repeat(column)}`);
}

function plain(cell: TableCell): Cell {
  return typeof cell === 'object' ? cell.text : cell;
}

/** A file or a pipe gets the text as it is; a terminal would obey its control characters. */
function harmless(cell: Cell): Cell {
  return typeof cell === 'string' && process.stdout.isTTY ? printable(cell) : cell;
}

export function printTable(rows: TableCell[][]): void {
  process.stdout.write(formatTable(rows));
}

/** Each key is a heading. */
export type Columns<Item> = Record<string, (item: Item) => TableCell>;

export interface ListLayout<Item> {
  table: Columns<Item>;
  csv?: Columns<Item>;
  /** Said in place of a table with no rows. A function is called only then. */
  empty: string | (() => Promise<string>);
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
    const heading = count === 0 ? [Object.keys(columns).map((text): TableCell => ({ text, style: 'bold' }))] : [];
    const rows = (): TableCell[][] => [
      ...heading,
      ...items.map((item) => Object.values(columns).map((cell) => cell(item))),
    ];
    let text: string;
    if (json) text = items.map((item, index) => `${count + index === 0 ? '[' : ','}\n${JSON.stringify(item)}`).join('');
    else if (csv)
      text = rows()
        .map((row) => csvLine(row.map(plain).map(harmless)))
        .join('');
    else text = items.length > 0 ? formatTable(rows(), widths) : '';
    if (!(await write(text))) return;
    count += items.length;
    more = next !== undefined;
  }
  if (json) await write(count === 0 ? '[]\n' : '\n]\n');
  else if (count === 0 && !csv) await sayEmpty(layout);
  if (more) tellOfMore(count);
}

export async function sayEmpty({ empty }: Pick<ListLayout<unknown>, 'empty'>): Promise<void> {
  await write(`${typeof empty === 'string' ? empty : await empty()}\n`);
}

export function tellOfMore(shown: number): void {
  console.error(`There are more than these ${shown}. --limit 0 shows all.`);
}
