import { posix } from 'node:path';
import { nameToBytes } from './names.ts';

const LONGEST_NAME = 255;

/**
 * `/a/report.csv` and 2 give `/a/report (2).csv`; 0 gives the path itself.
 * Where a name has no room for the number, the end of its stem gives way.
 */
export function numberedName(path: string, number: number): string {
  if (number === 0) return path;
  const name = posix.basename(path);
  const folder = path.slice(0, path.length - name.length);
  const written = posix.extname(name);
  const extension = nameToBytes(written).length < LONGEST_NAME / 2 ? written : '';
  const stem = [...name.slice(0, name.length - extension.length)];
  const numbered = (): string => `${stem.join('')} (${number})${extension}`;
  while (nameToBytes(numbered()).length > LONGEST_NAME) stem.pop();
  return folder + numbered();
}
