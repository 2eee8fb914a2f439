import { setFlagsFromString } from 'node:v8';

/** With any flag changed, V8 compiles Node's own modules anew. By now the first file thread has loaded its own. */
const AFTER_MS = 200;

/** Suits V8 to an agent that has just started. */
export function tuneEngine(): void {
  setTimeout(() => {
    // On a large machine V8 lets garbage grow to four times what is in use.
    setFlagsFromString('--heap-growing-percent=25');
    // A file passes through hundreds of functions, each briefly. Optimising them all takes a fifth of the CPU time of
    // 10,000 files, and saves less. Loops over bytes still get there within milliseconds. Later V8s lack this flag.
    if (process.versions.v8.startsWith('11.')) setFlagsFromString('--interrupt-budget=2000000');
  }, AFTER_MS).unref();
}
