import { setImmediate as nextTurn } from 'node:timers/promises';

/** Whole milliseconds on a clock that never steps. Whole numbers take no memory of their own. */
export function steadyNow(): number {
  return Math.floor(performance.now());
}

const SLICE_MS = 5;
let sliceEnd = 0;

/** Call between pieces of synchronous work: every few milliseconds it lets the rest of the program run. */
export async function breathe(): Promise<void> {
  if (performance.now() < sliceEnd) return;
  await nextTurn();
  sliceEnd = performance.now() + SLICE_MS;
}

/** The promise's value, or undefined if it takes longer. */
export function within<T>(ms: number, promise: Promise<T>): Promise<T | undefined> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(resolve, ms, undefined);
    promise.then(resolve, reject).finally(() => clearTimeout(timer));
  });
}
