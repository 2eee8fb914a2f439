import { Fault } from '../../base/fault.ts';
import { printable } from '../../base/names.ts';
import { numberedName } from '../../base/numbered-name.ts';
import type { StageRequest } from '../endpoint.ts';

const MOST_NAMES = 10_000;

export function existsFault(path: string, who: string): Fault {
  return new Fault('exists', `Cannot write ${printable(path)} at ${who}: it exists already`);
}

/** Where a file will be published, as `ifExists` decides. */
export async function finalPath(
  { path, ifExists, signal }: StageRequest,
  exists: (path: string) => Promise<unknown>,
  who: string,
): Promise<string> {
  if ((ifExists !== 'fail' && ifExists !== 'rename') || !(await exists(path))) return path;
  for (let number = 1; ifExists === 'rename' && number <= MOST_NAMES; number++) {
    signal.throwIfAborted();
    const free = numberedName(path, number);
    if (!(await exists(free))) return free;
  }
  throw existsFault(path, who);
}

export function refuseAppend({ path, ifExists }: StageRequest, who: string, protocol: string): void {
  if (ifExists !== 'append') return;
  throw new Fault('invalid', `Cannot append to ${printable(path)} at ${who}: ${protocol} has no way to append`);
}
