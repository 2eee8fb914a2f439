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

/** All results of each side, with the sides taking turns. */
export async function takeTurns(runs, sides) {
  const results = sides.map(() => []);
  for (let run = 0; run < runs; run++) {
    for (const [index, side] of sides.entries()) results[index].push(await side());
  }
  return results;
}

/** The median of each side's results. */
export const alternate = async (runs, sides) => (await takeTurns(runs, sides)).map(median);

export const duration = (ms) => (ms < 1000 ? `${ms.toFixed(ms < 20 ? 1 : 0)} ms` : `${(ms / 1000).toFixed(2)} s`);

export function comparison(work, peer, [peerMs, ownMs], target) {
  const ratio = ownMs / peerMs;
  const measured = `${duration(ownMs)}; ${peer} ${duration(peerMs)}; ${ratio.toFixed(2)} x`;
  return { work, measured, target: `${target} x`, reached: ratio <= target };
}

export function limit(work, value, most, unit) {
  const measured = `${value < 20 ? Number(value.toFixed(2)) : Math.round(value)} ${unit}`;
  return { work, measured, target: `${most} ${unit}`, reached: value <= most };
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
