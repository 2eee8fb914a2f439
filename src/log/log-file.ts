import { appendFileSync, readdirSync, renameSync, rmSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { errorCode } from '../base/fault.ts';
import type { Settings } from '../model/settings.ts';
import { makeStateFolder } from '../store/state-folder.ts';

const ROTATED = /^dropgate-\d{8}T\d{9}Z-.*\.log$/;
let rotations = 0;

/**
 * Appends whole lines to `logs/dropgate.log`. The file is opened for each batch and rotated to a name that no one
 * else can pick, so dropgates share it without a lock: the worst that a race leaves is one short file.
 */
export function appendToLogFile(settings: Settings, lines: string): void {
  const { state, log } = settings;
  const folder = join(state, 'logs');
  const path = join(folder, 'dropgate.log');
  for (let rest = Buffer.from(lines); rest.length > 0; ) {
    const size = statSync(path, { throwIfNoEntry: false })?.size ?? 0;
    if (size === 0) makeStateFolder(settings, 'logs');
    const fitting = rest.subarray(0, Math.max(0, log.maxSize - size)).lastIndexOf('\n') + 1;
    if (fitting === 0 && size > 0) rotate(folder, path, log.keep);
    // A line that is longer than a whole file is kept whole.
    const end = fitting || rest.indexOf('\n') + 1 || rest.length;
    appendFileSync(path, rest.subarray(0, end), { mode: 0o640 });
    rest = rest.subarray(end);
  }
}

function rotate(folder: string, path: string, keep: number): void {
  const time = new Date().toISOString().replace(/[-:.]/g, '');
  // Padded, so that names sort by age within one millisecond too.
  const count = String(++rotations).padStart(4, '0');
  try {
    renameSync(path, join(folder, `dropgate-${time}-${process.pid}-${count}.log`));
  } catch (error) {
    // Another dropgate was quicker.
    if (errorCode(error) !== 'ENOENT') throw error;
  }
  const newestFirst = readdirSync(folder)
    .filter((name) => ROTATED.test(name))
    .sort()
    .reverse();
  for (const name of newestFirst.slice(Math.max(0, keep - 1))) rmSync(join(folder, name), { force: true });
}
