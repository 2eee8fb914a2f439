import { isFault } from '../../base/fault.ts';
import { ResumeMismatch } from '../../endpoints/endpoint.ts';
import { type CopyState, isWhole, type WholeCopy } from '../../model/copy.ts';
import type { StepRecord } from '../../model/records.ts';
import type { Staged } from '../../model/staged.ts';
import { type FileVersion, formatLocation, isResumable, sameStamp } from '../../model/work.ts';
import type { Reached } from '../partners/partners.ts';
import type { Run } from '../run/run.ts';
import { Interrupted, LeaseLost } from '../run/stops.ts';
import { acceptContent, isArrival } from '../source/arrival.ts';
import type { CopyContent } from '../source/content.ts';
import { openContent } from '../source/open-content.ts';
import { addressOf, type Copy, recordOf } from './copy.ts';
import { failureOf, publish, type Seen } from './publish.ts';
import { noteReplaced } from './replaced.ts';
import { abandon, discardOrLeave, tokenOf } from './temporary-files.ts';

type Writing = CopyState & { phase: 'writing' };

interface Writer {
  run: Run;
  copy: Copy;
  target: Reached;
  startedAt: number;
  /** Outlasts the next phase, to tell whether the store knows this file by a checkpoint. */
  streamed?: Writing;
}

/** Writes the copy under its hidden name, stores `publishing`, and makes the first publishing call. */
export async function write(run: Run, copy: Copy, target: Reached, startedAt: number): Promise<Seen> {
  const writer: Writer = { run, copy, target, startedAt };
  try {
    if (!(await stageSmallArrival(writer))) await stageStream(writer);
  } catch (error) {
    const state = run.cursor.copies[copy.id];
    if (state?.phase === 'closing' && isFault(error)) {
      return { saw: 'failure', failure: failureOf(error, copy.ifExists), fault: error };
    }
    if (state && !mayBeTakenOver(writer, state, error) && isUseless(state, error)) await abandon(run, copy.id, target);
    if (isFault(error, 'changed')) return { saw: 'nothing', fault: error };
    throw error;
  }
  const state = run.cursor.copies[copy.id] as WholeCopy;
  return state.phase === 'closing' ? { saw: 'success' } : publish(run, copy, state, target, 'first');
}

/** Most files are small and stay on this host. For them, streaming would cost several times more than the copy. */
async function stageSmallArrival(writer: Writer): Promise<boolean> {
  const { run, copy, target } = writer;
  const { cursor, spec, context } = run;
  const { id, from, ifExists, mode } = copy;
  const local = target.partner === undefined && from.partner === undefined && cursor.standIn === undefined;
  const plain =
    !copy.pipe && !copy.convert && !copy.kept && !copy.make && cursor.copies[id] === undefined && context.lease.fresh;
  const version = local && plain && isArrival(run, from) && (cursor.version ?? spec.file?.version);
  if (!version) return false;
  const state = begin(writer);
  const { token } = state;
  const request = { from: from.path, version, path: target.path, ifExists, token, mode, notOver: version };
  const copied = await target.endpoint.stageSmall?.(request);
  if (!copied) {
    delete cursor.copies[id];
    return false;
  }
  const { staged, sha256, isNew } = copied;
  acceptContent(run, version, sha256);
  const measures = { bytesRead: version.size, bytesWritten: version.size, sha256 };
  await announce(writer, state, 'publishing', staged, measures, isNew);
  return true;
}

async function stageStream(writer: Writer): Promise<void> {
  const { run, copy, target } = writer;
  const { id, ifExists, mode, compress } = copy;
  const { lease, settings } = run.context;
  const { signal } = run;
  const content = await openContent(run, copy);
  try {
    const { version } = content;
    const state = (await resumable(writer, version)) ?? begin(writer);
    writer.streamed = state;
    if (run.progress) run.progress.total ??= version?.size;
    if (!lease.fresh) await lease.confirm(signal);
    const staged = await target.endpoint.stage(
      {
        path: target.path,
        ifExists,
        mode,
        compress,
        signal,
        token: state.token,
        deliveryKey: run.keyOf(id),
        size: content.size,
        notOver: target.partner === undefined && isArrival(run, copy.from) ? version : undefined,
        resume: state.resume?.checkpoint,
        checkpointEvery: isResumable(version) ? (copy.checkpoint ?? settings().queue.checkpoint) : 0,
        async beforeLastByte(upload) {
          await announce(writer, state, 'closing', upload, measuresOf(content));
          if (!lease.fresh) await lease.confirm(signal);
        },
        onCheckpoint(checkpoint) {
          state.resume = version && { checkpoint, version };
          return run.save();
        },
      },
      content,
    );
    const current = run.cursor.copies[id];
    if (current?.phase !== 'closing') await announce(writer, state, 'publishing', staged, measuresOf(content));
    else current.record.target = formatLocation(writtenTo(writer, staged));
  } finally {
    await content.close();
  }
}

function begin({ run, copy, target }: Writer): Writing {
  const token = tokenOf(run, copy.id, run.row.generation, target.partner !== undefined);
  const state: Writing = { phase: 'writing', target: copy.to, token, address: addressOf(run, copy.to) };
  run.cursor.copies[copy.id] = state;
  return state;
}

/** An earlier attempt goes on only from a checkpoint of this very source, at this very place. Any other is removed. */
async function resumable({ run, copy }: Writer, version: FileVersion | undefined): Promise<Writing | undefined> {
  const earlier = run.cursor.copies[copy.id];
  if (earlier === undefined) return undefined;
  const address = addressOf(run, copy.to);
  const samePlace =
    formatLocation(earlier.target) === formatLocation(copy.to) && (earlier.address ?? address) === address;
  if (earlier.phase === 'writing' && earlier.resume && version && samePlace) {
    if (sameStamp(earlier.resume.version, version)) return Object.assign(earlier, { address });
  }
  await discardOrLeave(run, earlier);
  return undefined;
}

type Measures = Pick<StepRecord, 'bytesRead' | 'bytesWritten' | 'sha256' | 'resumedAt'>;

function measuresOf(content: CopyContent): Measures {
  const { sha256, size } = content.digest();
  return { bytesRead: content.bytesRead, bytesWritten: size, sha256, resumedAt: content.resumedAt };
}

/** Stores that the file is whole and may become visible. */
async function announce(
  writer: Writer,
  { token, address }: Writing,
  phase: 'publishing' | 'closing',
  staged: Staged,
  measures: Measures,
  isNew = false,
): Promise<void> {
  const { run, copy, target, startedAt } = writer;
  const record = Object.assign(recordOf(copy, writtenTo(writer, staged), startedAt), measures);
  if (target.endpoint.receipts) record.token = token;
  if (copy.ifExists === 'replace' && !isNew) await noteReplaced(run, copy, target, record, phase === 'closing');
  run.cursor.copies[copy.id] = { phase, target: copy.to, token, address, staged, record };
  await run.save();
}

/** Another core may be about to publish or resume whatever the store has heard of. */
function mayBeTakenOver({ run, streamed }: Writer, state: CopyState, error: unknown): boolean {
  if (error instanceof LeaseLost && error.maybeWritten && isWhole(state)) return true;
  return hasCheckpoint(streamed ?? state) && (error instanceof LeaseLost || !run.context.lease.fresh);
}

const hasCheckpoint = (state: CopyState): boolean => state.phase === 'writing' && state.resume !== undefined;

function isUseless(state: CopyState, error: unknown): boolean {
  if (error instanceof LeaseLost) return state.phase !== 'abandoned';
  if (state.phase !== 'writing') return false;
  const passes = error instanceof Interrupted || (isFault(error) && error.retryable);
  if (!passes || error instanceof ResumeMismatch) return true;
  return !hasCheckpoint(state) && !isFault(error, 'unreachable');
}

/** The endpoint's path may be relative to a partner's URL, and `rename` may have chosen another name. */
function writtenTo({ copy: { to }, target }: Writer, { path }: Staged): Copy['to'] {
  if (path === target.path) return to;
  const nameAt = (of: string): number => Math.max(of.lastIndexOf('/'), of.lastIndexOf('\\')) + 1;
  return { ...to, path: to.path.slice(0, nameAt(to.path)) + path.slice(nameAt(path)) };
}
