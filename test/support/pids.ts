import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { onTestFinished } from 'vitest';
import { until } from './wait.ts';

/** A zombie does not count: without an init, nobody reaps it. */
export function isRunning(pid) {
  if (process.platform !== 'linux') return /^[^Z]/.test(`${spawnSync('ps', ['-ostat=', '-p', pid]).stdout}`.trim());
  try {
    return !/\) [ZX] /.test(readFileSync(`/proc/${pid}/stat`, 'latin1'));
  } catch {
    return false;
  }
}

/** Waits until a command has written `count` pids to a file, one a line. They are killed when the test ends. */
export async function pidsIn(path, count) {
  const pids = await until(() => {
    const lines = readFileSync(path, 'utf8').split('\n').slice(0, -1);
    return lines.length >= count && lines.map(Number);
  });
  onTestFinished(() => {
    for (const pid of pids.filter(isRunning)) process.kill(pid, 'SIGKILL');
  });
  return pids;
}

/** Shell text that waits for a file, and gives up when its folder is removed at the end of the test. */
export const waitFor = (name) => `until [ -e ${name} ] || [ ! -d $PWD ]; do sleep 0.05; done`;
