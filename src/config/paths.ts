import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { type PathUse, readPath } from '../base/read-path.ts';
import type { Report } from './report.ts';
import type { Spot } from './yaml/tree.ts';

/** A path of the configuration as it was meant, with its doubts reported. `folder` is where a relative one starts. */
export function readWrittenPath(written: string, use: PathUse, place: Spot, folder: string, report: Report): string {
  const { path, doubts } = readPath(written, use);
  // A state folder that is already in use below a folder named "~" must not be swapped for an empty one.
  if (path !== written && use.variables === undefined && existsSync(resolve(folder, written))) {
    const wayOut = `If ${path} is meant, move it there; if not, write its whole path.`;
    report.at(place, `${resolve(folder, written)} exists under exactly this name, so it is used. ${wayOut}`, 'warning');
    return written;
  }
  for (const { severity, message } of doubts) report.at(place, message, severity);
  return path;
}
