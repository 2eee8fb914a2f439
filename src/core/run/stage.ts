import type { StepRecord } from '../../api/types.ts';
import { isFault } from '../../base/fault.ts';
import type { Source, Staged } from '../../endpoints/endpoint.ts';
import { type FileVersion, formatLocation, sameStamp } from '../../model/work.ts';
import type { CopyState } from '../../store/cursor.ts';
import type { Reached } from '../partners/partners.ts';
import { acceptContent, isArrival } from './arrival.ts';
import { CopyContent, ResumeMismatch, type StagedStart } from './content.ts';
import { type Copy, recordOf } from './copy.ts';
import type { Run } from './run.ts';
import { Interrupted, LeaseLost } from './stops.ts';
import { abandon, discardQuietly, tokenOf } from './temporary-files.ts';

/** Writes the copy under its hidden name, and records that. */
export function stage(run: Run, copy: Copy, target: Reached, startedAt: number): Promise<CopyState> {
  const { cursor, spec, context } = run;
  const local = target.partner === undefined && copy.from.partner === undefined;
  const plain = !copy.pipe && !copy.convert && cursor.copies[copy.id] === undefined && context.lease.fresh;
  const version = local && plain && isArrival(run, copy.from) && (cursor.version ?? spec.file?.version);
  return version ? stageArrival(run, copy, target, startedAt, version) : stageStream(run, copy, target, startedAt);
}

/** Most files are small and stay on this host. For them, streaming would cost several times more than the copy. */
async function stageArrival(
  run: Run,
  copy: Copy,
  target: Reached,
  startedAt: number,
  version: FileVersion,
): Promise<CopyState> {
  const { id, from, to, ifExists, mode } = copy;
  const token = tokenOf(run, id, run.row.generation);
  const state: CopyState = { target: to, token, staged: undefined, record: undefined };
  run.cursor.copies[id] = state;
  try {
    const request = { from: from.path, version, path: target.path, ifExists, token, mode, notOver: version.identity };
    const copied = await target.endpoint.stageSmall?.(request);
    if (copied) {
      acceptContent(run, version, copied.sha256);
      const record = stagedRecord(copy, target, copied.staged, startedAt);
      record.bytesRead = version.size;
      record.bytesWritten = version.size;
      record.sha256 = copied.sha256;
      state.record = record;
      return await recordStaged(run, state, copied.staged);
    }
  } catch (error) {
    if (isUseless(state, error)) await abandon(run, id, target);
    throw error;
  }
  delete run.cursor.copies[id];
  return stageStream(run, copy, target, startedAt);
}

async function stageStream(run: Run, copy: Copy, target: Reached, startedAt: number): Promise<CopyState> {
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
        beforeLastByte: async () => {},
        onCheckpoint(checkpoint) {
          current.checkpoint = checkpoint;
          current.version = content.version;
          return run.save();
        },
      },
      content,
    );
    const { sha256, size } = content.digest();
    current.record = stagedRecord(copy, target, staged, startedAt);
    Object.assign(current.record, {
      bytesRead: content.bytesRead,
      bytesWritten: size,
      sha256,
      resumedAt: content.resumedAt,
    });
    return await recordStaged(run, current, staged);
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
async function stateFor(run: Run, copy: Copy, target: Reached, { version }: CopyContent): Promise<CopyState> {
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

function stagedStart(run: Run, state: CopyState | undefined, { endpoint, path }: Reached): StagedStart | undefined {
  const { readStaged } = endpoint;
  if (!state?.checkpoint || !state.version || !readStaged) return undefined;
  const read = (): Promise<Source> => readStaged(path, state.token, run.signal);
  return { version: state.version, offset: state.checkpoint.offset, read };
}

// Recorded before the rename: after a crash, a missing staged file then means it was published.
async function recordStaged(run: Run, state: CopyState, staged: Staged): Promise<CopyState> {
  state.staged = staged;
  await run.save();
  return state;
}

function stagedRecord(copy: Copy, target: Reached, staged: Staged, startedAt: number): StepRecord {
  // The endpoint's path may be relative to a partner's URL, and `rename` may have chosen another name.
  const written = staged.path === target.path ? copy.to : { ...copy.to, path: renamed(copy.to.path, staged.path) };
  return recordOf(copy, written, startedAt);
}

function renamed(wanted: string, chosen: string): string {
  const nameAt = (path: string): number => Math.max(path.lastIndexOf('/'), path.lastIndexOf('\\')) + 1;
  return wanted.slice(0, nameAt(wanted)) + chosen.slice(nameAt(chosen));
}
