import type { Log } from '../base/log.ts';
import { printable } from '../base/names.ts';

const MOST_DETAIL_LINES = 20;
const labels: Record<keyof Log, [text: string, colour: number]> = {
  debug: ['debug ', 2],
  info: ['', 0],
  warn: ['warning ', 33],
  error: ['error ', 31],
};

/** A line for a person. `detail`, such as a stack trace, is indented so that it cannot pass for a log line. */
export function prettyLine(level: keyof Log, message: string, detail: unknown, coloured: boolean): string {
  const paint = (text: string, colour: number): string => (coloured && text ? `\x1b[${colour}m${text}\x1b[0m` : text);
  const time = new Date().toTimeString().slice(0, 8);
  const head = `${paint(time, 2)} ${paint(...labels[level])}${printable(message)}\n`;
  if (typeof detail !== 'string' || detail === '') return head;
  const lines = detail.trimEnd().split(/\r?\n/);
  const shown = lines.slice(0, MOST_DETAIL_LINES);
  if (lines.length > shown.length) shown.push(`... and ${lines.length - shown.length} more lines`);
  return head + shown.map((line) => `           ${printable(line.replaceAll('\t', '    '))}\n`).join('');
}
