import { posix } from 'node:path';

/** `/a/report.csv` and 2 give `/a/report (2).csv`; 0 gives the path itself. */
export function numberedName(path: string, number: number): string {
  if (number === 0) return path;
  const extension = posix.extname(path);
  return `${path.slice(0, path.length - extension.length)} (${number})${extension}`;
}
