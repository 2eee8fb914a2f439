import { existsSync } from 'node:fs';
import { join } from 'node:path';
import type { Gatekeeper } from '../core/gatekeeper.ts';
import type { Settings } from '../model/settings.ts';

/** A job's step succeeds when the job starts, so history does not show that it was cut short. */
export async function raiseInterruptedJobs({ state, node }: Settings, gatekeeper: Gatekeeper): Promise<void> {
  if (!existsSync(join(state, 'tasks'))) return;
  const { findInterruptedJobs } = await import('../endpoints/local/commands/interrupted-jobs.ts');
  await findInterruptedJobs(state, async ({ key, startedAt, output }) => {
    const started = new Date(startedAt).toISOString();
    const contents = `A job that was started on ${node} at ${started} was ended before it had finished, as by a reboot. It is not run again. What it printed is in ${output}`;
    const fields = { node, started, output };
    await gatekeeper.raise([
      { title: 'JobInterrupted', contents, fields, source: 'dropgate', fault: true, key: `job:${node}:${key}` },
    ]);
  });
}
