import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import koffi from 'koffi';

/** The system call, without the cost of starting a program for it. */
export const sync = koffi.load('libc.so.6').func('void sync()');

export function median(values) {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

/** In milliseconds. It starts with nothing to write, and ends with a `sync`. */
export async function timed(work) {
  sync();
  const start = performance.now();
  await work();
  sync();
  return performance.now() - start;
}

/** No further round is begun that would take one comparison past this. */
export const patience = { ms: Number.POSITIVE_INFINITY };

/** All results of each side, with the sides taking turns. */
export async function takeTurns(runs, sides) {
  const results = sides.map(() => []);
  const startedAt = performance.now();
  for (let run = 1; run <= runs; run++) {
    for (const [index, side] of sides.entries()) results[index].push(await side());
    if (((performance.now() - startedAt) * (run + 1)) / run > patience.ms) break;
  }
  return results;
}

/** The median of each side's results. */
export const alternate = async (runs, sides) => (await takeTurns(runs, sides)).map(median);

export const duration = (ms) => (ms < 1000 ? `${ms.toFixed(ms < 20 ? 1 : 0)} ms` : `${(ms / 1000).toFixed(2)} s`);

/** A row of the table. */
export function comparison(work, peer, [peerMs, ownMs]) {
  return {
    work,
    measured: duration(ownMs),
    beside: `${peer}: ${duration(peerMs)}`,
    ratio: (ownMs / peerMs).toFixed(2),
  };
}

/** A row with nothing beside it. */
export function figure(work, value, unit) {
  return { work, measured: `${value < 20 ? Number(value.toFixed(2)) : Math.round(value)} ${unit}`.trim() };
}

/** In MB of 10^6 bytes. `field` is VmRSS for now, or VmHWM for the peak. */
export function memory(pid, field) {
  const kibibytes = new RegExp(`${field}:\\s*(\\d+)`).exec(readFileSync(`/proc/${pid}/status`, 'utf8'))[1];
  return (kibibytes * 1024) / 1e6;
}

export const openFiles = (pid) => readdirSync(`/proc/${pid}/fd`).length;

export function cpuMs(pid) {
  const fields = readFileSync(`/proc/${pid}/stat`, 'utf8').split(') ')[1].split(' ');
  return ((Number(fields[11]) + Number(fields[12])) * 1000) / Number(execFileSync('getconf', ['CLK_TCK']));
}
