import { readFileSync, writeFileSync } from 'node:fs';

const PAGE = new URL('../../docs/performance.md', import.meta.url);
const HEAD = ['Work', 'dropgate', 'Beside', 'Ratio'];
const TABLE = /^\| Work .*(\n\|.*)*/gm;

const cellsOf = ({ work, measured, beside = '', ratio = '' }) => [work, measured, beside, ratio];

function format(rows) {
  const widths = HEAD.map((title, at) => Math.max(title.length, ...rows.map((cells) => cells[at].length)));
  return [HEAD, widths.map((width) => '-'.repeat(width)), ...rows]
    .map((cells) => `| ${cells.map((cell, at) => cell.padEnd(widths[at])).join(' | ')} |`)
    .join('\n');
}

export const formatTable = (rows) => format(rows.map(cellsOf));

/** Each row takes the place of the page's row for the same work. */
export function writeIntoPage(rows) {
  const fresh = new Map(rows.map((row) => [row.work, cellsOf(row)]));
  const page = readFileSync(PAGE, 'utf8').replace(TABLE, (table) => {
    const old = table
      .split('\n')
      .slice(2)
      .map((line) =>
        line
          .split('|')
          .slice(1, -1)
          .map((cell) => cell.trim()),
      );
    const updated = old.map((cells) => fresh.get(cells[0]) ?? cells);
    for (const [work] of old) fresh.delete(work);
    return format(updated);
  });
  writeFileSync(PAGE, page);
  for (const work of fresh.keys()) console.error(`docs/performance.md has no row for: ${work}`);
}
