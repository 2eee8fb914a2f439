import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';

// V8 counts buffers against its small old generation, so a stream of them sets off a full collection every few
// dozen megabytes. Spent buffers are young, and collecting just the young generation in time costs far less.

const COLLECT_EVERY = 8 * 1024 * 1024;
/** Small files make enough other garbage for V8 to collect in time by itself. */
const LEAST_COUNTED = 128 * 1024;

type Collect = (options: { type: 'minor' }) => void;

let collect: Collect | undefined;
let spent = 0;

/** Call where a large transfer's bytes come in, and only there: counted twice, buffers in use would be promoted. */
export function noteSpentBuffer(bytes: number): void {
  if (bytes >= LEAST_COUNTED) spent += bytes;
  if (spent < COLLECT_EVERY) return;
  spent = 0;
  collect ??= findCollector();
  collect({ type: 'minor' });
}

function findCollector(): Collect {
  // The flag reaches only contexts that are made afterwards, so the program's own globals stay as they are.
  setFlagsFromString('--expose-gc');
  return runInNewContext('globalThis.gc') ?? (() => {});
}
