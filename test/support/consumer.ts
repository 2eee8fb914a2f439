import { lstatSync, readdirSync, readFileSync, renameSync, rmSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { onTestFinished } from 'vitest';
import { nameFromBytes, nameToBytes, TEMPORARY_PREFIX } from '../../src/base/names.ts';
import { until } from './wait.ts';

/**
 * A downstream job: it takes each file out of `folder` as soon as it appears, so that a second delivery or a
 * partial one cannot hide behind the first. Paths are below the folder, in the form of base/names.ts.
 */
export function startConsumer(folder, { everyMs = 5 } = {}) {
  const hand = join(dirname(folder), `.consumer-${process.pid}-${Math.random().toString(36).slice(2)}`);
  const taken = [];
  let temporary = [];

  function sweep(below = '') {
    if (below === '') temporary = [];
    let names = [];
    try {
      names = readdirSync(nameToBytes(join(folder, below)), 'buffer').map(nameFromBytes);
    } catch (error) {
      if (error.code !== 'ENOENT' && error.code !== 'ENOTDIR') throw error;
    }
    for (const name of names) {
      const path = join(below, name);
      const full = nameToBytes(join(folder, path));
      if (name.startsWith(TEMPORARY_PREFIX)) temporary.push(path);
      else if (lstatSync(full).isDirectory()) sweep(path);
      else {
        // Renamed first: a delivery between a read and a removal would go unseen.
        renameSync(full, hand);
        taken.push({ path, content: readFileSync(hand) });
        rmSync(hand);
      }
    }
  }

  const timer = setInterval(sweep, everyMs);
  const stop = () => clearInterval(timer);
  onTestFinished(stop);
  const consumer = {
    /** `{ path, content }` for each file, in the order taken. */
    taken,
    stop,
    /** Every path taken, sorted, as often as it came. */
    paths() {
      sweep();
      return taken.map(({ path }) => path).sort();
    },
    /** The text of each delivery under one path. */
    texts(path) {
      sweep();
      return taken.filter((file) => file.path === path).map(({ content }) => content.toString());
    },
    /** dropgate's unfinished files that are in the folder now. */
    temporary() {
      sweep();
      return temporary;
    },
    /** Waits until this many files, or a file under this path, have been taken. */
    got: (what) =>
      until(
        () => (typeof what === 'number' ? taken.length >= what : taken.some(({ path }) => path === what)),
        () => `${what} in ${folder}; ${taken.length} came: ${consumer.paths().slice(0, 20).join(', ')}`,
      ),
  };
  return consumer;
}
