import { hash } from 'node:crypto';
import { type BigIntStats, fsyncSync, ftruncateSync } from 'node:fs';
import { hasBirthTimes } from './batch.ts';
import { readAt, writeAt } from './descriptors.ts';

// An append cannot be done in one call. So it keeps a note behind the bytes of its staged file: where they start in
// the target and how that looked, written beforehand, and a mark once they are all there.

const START_DIGITS = 20;
const TAIL = 4096;
const DONE = 'done\n';

/** The target as it was before the append. The released format noted only `start`. */
export interface Before {
  start: number;
  looks?: { identity: string; mtime: string; tail: string };
}

export type Note = { state: 'none' } | { state: 'begun'; before: Before } | { state: 'done' };

export function readNote(staged: number, size: number): Note {
  const text = readAt(staged, size, 256).toString('latin1');
  const [whole, start, identity, mtime = '', tail = '', done] =
    /^(\d{20})(?:$| (\S+) (\S+) (\S+)\n(done\n)?)/.exec(text) ?? [];
  // A note that a power cut tore was never acted on.
  if (whole === undefined) return { state: 'none' };
  if (done) return { state: 'done' };
  return { state: 'begun', before: { start: Number(start), looks: identity ? { identity, mtime, tail } : undefined } };
}

export function describe(target: number, stats: BigIntStats, start: number): Required<Before> {
  const identity = `${stats.ino}:${hasBirthTimes() ? stats.birthtimeNs : 0}`;
  const tail = hash('sha256', readAt(target, Math.max(0, start - TAIL), Math.min(start, TAIL))).slice(0, 16);
  return { start, looks: { identity, mtime: String(stats.mtimeNs), tail } };
}

export function writeNote(staged: number, size: number, { start, looks }: Required<Before>, done = false): void {
  const text = `${String(start).padStart(START_DIGITS, '0')} ${looks.identity} ${looks.mtime} ${looks.tail}\n`;
  writeAt(staged, Buffer.from(done ? text + DONE : text), size);
  fsyncSync(staged);
}

export function clearNote(staged: number, size: number): void {
  ftruncateSync(staged, size);
  fsyncSync(staged);
}
