import type { BigIntStats, Stats } from 'node:fs';
import { versionOf } from '../../model/work.ts';
import { printOf, type Sight } from './folder.ts';

const SECOND = 1_000_000_000n;

/** Rounds as Node's plain `stat` does, so that both kinds of stats give one print. */
function milliseconds(ns: bigint): number {
  return Number(ns / SECOND) * 1000 + Number(ns % SECOND) / 1e6;
}

const TYPES: Record<number, string> = {
  8: 'file',
  4: 'folder',
  10: 'a symbolic link',
  1: 'a named pipe',
  12: 'a socket',
};

const typeOf = (mode: number): string => TYPES[(mode >> 12) & 15] ?? 'a device';

export function sightOf(stats: BigIntStats): Sight {
  const type = typeOf(Number(stats.mode));
  const size = Number(stats.size);
  const mtimeMs = milliseconds(stats.mtimeNs);
  const ctimeMs = milliseconds(stats.ctimeNs);
  // The times of a pipe move whenever it is used, and that is no new arrival.
  const print =
    type === 'file'
      ? printOf(size, mtimeMs, ctimeMs)
      : printOf(Number(stats.dev), Number(stats.ino), milliseconds(stats.birthtimeNs));
  return { type, size, mtimeMs, ctimeMs, print, version: versionOf(stats), hasWriter: false };
}

export function quickPrint(stats: Stats): number | undefined {
  return typeOf(stats.mode) === 'file' ? printOf(stats.size, stats.mtimeMs, stats.ctimeMs) : undefined;
}
