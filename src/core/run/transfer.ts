import type { StepRecord } from '../../api/types.ts';
import { Fault, isFault } from '../../base/fault.ts';
import { formatLocation, type IfExists, type Location, sameStamp } from '../../base/work.ts';
import type { Source, Staged } from '../../endpoints/endpoint.ts';
import type { CopyState } from '../../store/cursor.ts';
import { atPartner } from '../partners/partner-fault.ts';
import type { Place } from '../partners/partners.ts';
import { remoteOf } from '../queue/places.ts';
import { isArrival } from './arrival.ts';
import { CopyContent, type Reading, ResumeMismatch, type StagedStart } from './content.ts';
import type { Run } from './run.ts';
import { Interrupted, LeaseLost } from './stops.ts';

const MOST_STAGINGS = 4;

export interface Copy extends Reading {
  /** Tells it from the entry's other copies. Safe in a file name. */
  id: string;
  index: number;
  label?: string;
  to: Location;
  ifExists: IfExists;
  mode?: number;
  checkpoint?: number;
}

export function tokenOf(run: Run, id: string, generation: number): string {
  return run.keyOf(`${id}-${generation}`);
}

/**
 * Delivers one file, once: stage, record "staged", publish. A fault that cannot pass becomes a record with code 8;
 * any other is thrown. `onEnd` is called in the same turn in which the copy leaves the cursor, so no save has neither.
 */
export async function transfer(run: Run, copy: Copy, onEnd: (record: StepRecord) => void): Promise<void> {
  const startedAt = Date.now();
  const { copies, crashed = [] } = run.cursor;
  let target: Place | undefined;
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
        return onEnd({ ...record, endedAt: Date.now() });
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

async function stageAndPublish(run: Run, copy: Copy, target: Place, startedAt: number): Promise<StepRecord> {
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

async function stage(run: Run, copy: Copy, target: Place, startedAt: number): Promise<CopyState> {
  const { id, ifExists, mode, compress } = copy;
  const { lease, settings } = run.context;
  const { signal } = run;
  const content = new CopyContent(run, copy);
  let state: CopyState | undefined;
  try {
    await content.open(stagedStart(run, run.cursor.copies[id], target));
    const current = await stateFor(run, copy, target, content);
    state = current;
    if (run.progress) run.progress.total ??= content.version?.size;
    if (!lease.fresh) await lease.confirm(signal);
    const staged = await target.endpoint.stage(
      {
        path: target.path,
        ifExists,
        mode,
        compress,
        signal,
        token: current.token,
        deliveryKey: run.keyOf(id),
        size: content.size,
        notOver: target.partner === undefined && isArrival(run, copy.from) ? content.version?.identity : undefined,
        resume: current.checkpoint,
        checkpointEvery: content.version ? (copy.checkpoint ?? settings().queue.checkpoint) : 0,
        onCheckpoint(checkpoint) {
          current.checkpoint = checkpoint;
          current.version = content.version;
          return run.save();
        },
      },
      content,
    );
    const { sha256, size } = content.digest();
    // The endpoint's path may be relative to a partner's URL, and `rename` may have chosen another name.
    const written = staged.path === target.path ? copy.to : { ...copy.to, path: renamed(copy.to.path, staged.path) };
    const { bytesRead, resumedAt } = content;
    current.record = { ...recordOf(copy, written, startedAt), bytesRead, bytesWritten: size, sha256, resumedAt };
    current.staged = staged;
    // Recorded before the rename: after a crash, a missing staged file then means it was published.
    await run.save();
    return current;
  } catch (error) {
    if (state && isUseless(state, error)) await abandon(run, id, target);
    throw error;
  } finally {
    await content.close();
  }
}

function isUseless({ staged, checkpoint }: CopyState, error: unknown): boolean {
  // Another core may be about to publish or resume whatever the store has heard of.
  if (error instanceof LeaseLost) return !checkpoint && (!staged || !error.maybeWritten);
  if (staged) return false;
  const passes = error instanceof Interrupted || (isFault(error) && error.retryable);
  if (!passes || error instanceof ResumeMismatch) return true;
  return !checkpoint && !isFault(error, 'unreachable');
}

/** Goes on from a checkpoint that belongs to this very source, or else starts afresh under a new token. */
async function stateFor(run: Run, copy: Copy, target: Place, { version }: CopyContent): Promise<CopyState> {
  const earlier = run.cursor.copies[copy.id];
  if (earlier) {
    const sameSource = earlier.version && version && sameStamp(earlier.version, version);
    const sameTarget = formatLocation(earlier.target) === formatLocation(copy.to);
    if (earlier.checkpoint && sameSource && sameTarget) return earlier;
    if (sameTarget) await target.endpoint.discard(target.path, earlier.token, earlier.checkpoint?.detail);
    else await discardQuietly(run, earlier);
  }
  const state = { target: copy.to, token: tokenOf(run, copy.id, run.row.generation) };
  run.cursor.copies[copy.id] = state;
  return state;
}

function stagedStart(run: Run, state: CopyState | undefined, { endpoint, path }: Place): StagedStart | undefined {
  const { readStaged } = endpoint;
  if (!state?.checkpoint || !state.version || !readStaged) return undefined;
  const read = (): Promise<Source> => readStaged(path, state.token, run.signal);
  return { version: state.version, offset: state.checkpoint.offset, read };
}

/** What cannot be removed now stays in the cursor, to be removed later. */
async function abandon(run: Run, id: string, { endpoint, path }: Place): Promise<void> {
  const state = unstaged(run.cursor.copies[id] as CopyState);
  run.cursor.copies[id] = state;
  await endpoint.discard(path, state.token, state.checkpoint?.detail).then(
    () => delete run.cursor.copies[id],
    () => {},
  );
}

/** Keeps only what a discard needs. With no `version`, it is never resumed. */
export function unstaged({ target, token, staged, checkpoint }: CopyState): CopyState {
  const detail = staged?.detail ?? checkpoint?.detail;
  return { target, token, checkpoint: detail === undefined ? undefined : { offset: 0, detail } };
}

export async function discardQuietly(run: Run, { target, token, checkpoint }: CopyState): Promise<boolean> {
  try {
    const { endpoint, path } = await run.reach(target);
    await endpoint.discard(path, token, checkpoint?.detail);
    return true;
  } catch {
    return false;
  }
}

function renamed(wanted: string, chosen: string): string {
  const nameAt = (path: string): number => Math.max(path.lastIndexOf('/'), path.lastIndexOf('\\')) + 1;
  return wanted.slice(0, nameAt(wanted)) + chosen.slice(nameAt(chosen));
}

export function recordOf(
  copy: Pick<Copy, 'index' | 'label' | 'from' | 'pipe'>,
  to: Location,
  startedAt: number,
): StepRecord {
  const { index, label, from, pipe } = copy;
  return {
    index,
    kind: 'copy',
    label,
    startedAt,
    endedAt: Date.now(),
    code: 0,
    partner: remoteOf(to) ?? remoteOf(from),
    source: pipe ? undefined : formatLocation(from),
    command: pipe?.display,
    target: formatLocation(to),
  };
}
