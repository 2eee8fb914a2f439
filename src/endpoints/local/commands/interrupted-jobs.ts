import { readdir } from 'node:fs/promises';
import { join } from 'node:path';
import { launcher } from './launcher.ts';
import { readRecord, recordEnding, tasksIn } from './task-files.ts';

export interface InterruptedJob {
  key: string;
  startedAt: number;
  /** The file that holds what it had printed. */
  output: string;
}

/** Tells once of each background job that has gone without an exit status, as at a reboot. */
export async function findInterruptedJobs(state: string, tell: (job: InterruptedJob) => Promise<void>): Promise<void> {
  const folder = tasksIn(state);
  for (const name of await readdir(folder).catch(() => [])) {
    const key = /^job-(.*)\.run$/.exec(name)?.[1];
    if (key === undefined) continue;
    const base = join(folder, `job-${key}`);
    const record = await readRecord(base);
    if (!record || record.ending !== undefined || launcher.isAlive(record.leader)) continue;
    // It may have ended in good order between the two looks.
    const again = await readRecord(base);
    if (!again || again.ending !== undefined) continue;
    await tell({ key, startedAt: record.startedAt, output: `${base}.out` });
    await recordEnding(base, 'stopped');
  }
}
