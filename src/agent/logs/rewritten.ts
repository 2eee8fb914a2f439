import type { BigIntStats } from 'node:fs';
import type { Position } from './position.ts';

/** A longer log is taken for the same text, so that a copy put in its place does not repeat a year of events. */
const MOST_BYTES = 128 * 1024;

/**
 * Whether a log of the same size as before has been written anew, as by `job > job.log` with the same output.
 * Only its times can tell. `touch` sets the time of access too, and a write does not.
 */
export function isRewritten({ seen }: Position, now: BigIntStats): boolean {
  const size = Number(now.size);
  if (size !== seen?.size || size === 0 || size > MOST_BYTES || now.mtimeMs <= seen.mtimeMs) return false;
  return now.atimeNs !== now.mtimeNs || now.birthtimeMs > seen.mtimeMs;
}
