import type { StepRecord } from '../../api/types.ts';
import { Fault, isFault } from '../../base/fault.ts';
import type { Staged } from '../../endpoints/endpoint.ts';
import type { CopyState } from '../../store/cursor.ts';
import { atPartner } from '../partners/partner-fault.ts';
import type { Reached } from '../partners/partners.ts';
import { type Copy, recordOf } from './copy.ts';
import type { Run } from './run.ts';
import { stage } from './stage.ts';
import { abandon, tokenOf, unstaged } from './temporary-files.ts';

const MOST_STAGINGS = 4;

/**
 * Delivers one file, once: stage, record "staged", publish. A fault that cannot pass becomes a record with code 8;
 * any other is thrown. `onEnd` is called in the same turn in which the copy leaves the cursor, so no save has neither.
 */
export async function transfer(run: Run, copy: Copy, onEnd: (record: StepRecord) => void): Promise<void> {
  const startedAt = Date.now();
  const { copies, crashed = [] } = run.cursor;
  let target: Reached | undefined;
  try {
    target = await run.reach(copies[copy.id]?.staged ? (copies[copy.id] as CopyState).target : copy.to);
    for (const generation of crashed) {
      const token = tokenOf(run, copy.id, generation);
      if (token !== copies[copy.id]?.token) await target.endpoint.discard(target.path, token);
    }
    for (let stagings = 1; ; stagings++) {
      try {
        const record = await stageAndPublish(run, copy, target, startedAt);
        delete copies[copy.id];
        record.endedAt = Date.now();
        return onEnd(record);
      } catch (error) {
        if (!(error instanceof StartOver) && !isFault(error, 'changed')) throw error;
        if (stagings === MOST_STAGINGS) throw new Fault('unavailable', error.message);
      }
    }
  } catch (error) {
    if (!isFault(error) || error.retryable) throw atPartner(target?.partner, error);
    onEnd({ ...recordOf(copy, copy.to, startedAt), code: 8, message: error.message });
  }
}

class StartOver extends Error {}

async function stageAndPublish(run: Run, copy: Copy, target: Reached, startedAt: number): Promise<StepRecord> {
  const { lease } = run.context;
  const earlier = run.cursor.copies[copy.id];
  const again = earlier?.staged !== undefined;
  const state = earlier?.staged ? earlier : await stage(run, copy, target, startedAt);
  try {
    if (!lease.fresh) await lease.confirm(run.signal);
    await target.endpoint.publish(state.staged as Staged, again);
    return state.record as StepRecord;
  } catch (error) {
    // A refusal says nothing about what an earlier attempt achieved, so that copy stays staged for a retry.
    if (!isFault(error) || error.retryable || (again && error.kind === 'refused')) throw error;
    // Saved before the discard: a staged file that is gone would pass for published.
    run.cursor.copies[copy.id] = unstaged(state);
    await run.save();
    await abandon(run, copy.id, target);
    const canStartOver = error.kind === 'missing' || (error.kind === 'exists' && copy.ifExists === 'rename');
    throw canStartOver ? new StartOver(error.message) : error;
  }
}
