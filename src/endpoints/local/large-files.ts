import { constants } from 'node:fs';
import { type FileHandle, open, rm } from 'node:fs/promises';
import { borrowChunk, CHUNK, giveBackChunk } from '../../base/chunk-pool.ts';
import { isFault, systemFault } from '../../base/fault.ts';
import { linuxCalls } from '../../base/linux.ts';
import { systemPath } from '../../base/names.ts';
import { type FileVersion, sameStamp, versionOf } from '../../model/work.ts';
import type { Content, ReadOptions, Source, StageRequest } from '../endpoint.ts';
import { targetFault, temporaryPath } from './paths.ts';
import { changedFault, readFlags, regularVersion } from './small-files.ts';

// Syncing as it goes keeps the disk busy during the copy, and leaves little for the last sync.
const SYNC_EVERY = 32 * CHUNK;
const MOST_PUT_OFF = 4;
/** A longer file would push the host's other data out of the cache, and pages that were just freed are the cheapest. */
const MOST_CACHED = 64 * CHUNK;

export async function readLarge(path: string, { offset = 0, noFollow = false, signal }: ReadOptions): Promise<Source> {
  let file: FileHandle | undefined;
  try {
    file = await open(systemPath(path), readFlags(noFollow));
    const version = regularVersion(await file.stat({ bigint: true }), path);
    const opened = file;
    return { version, chunks: chunksOf(opened, path, version, offset, signal), close: () => opened.close() };
  } catch (error) {
    await file?.close();
    throw systemFault(error, `read ${path}`);
  }
}

async function* chunksOf(
  file: FileHandle,
  path: string,
  version: FileVersion,
  offset: number,
  signal: AbortSignal,
): AsyncIterable<Buffer> {
  const readAt = (position: number): Promise<Buffer> | undefined => {
    if (position >= version.size) return undefined;
    const buffer = borrowChunk(Math.min(CHUNK, version.size - position));
    return unwatched(
      file.read(buffer, 0, buffer.length, position).then(({ bytesRead }) => buffer.subarray(0, bytesRead)),
    );
  };
  try {
    let position = offset;
    for (let next = readAt(position); next !== undefined; ) {
      const chunk = await next;
      signal.throwIfAborted();
      if (chunk.length === 0) throw changedFault(path);
      position += chunk.length;
      next = readAt(position);
      yield chunk;
    }
    if (!sameStamp(version, versionOf(await file.stat({ bigint: true })))) throw changedFault(path);
  } catch (error) {
    throw error === signal.reason ? error : systemFault(error, `read ${path}`);
  }
}

/** Writes and syncs the temporary file, and gives its size. Reading, writing and syncing overlap. */
export async function writeLarge(request: StageRequest, mode: number | undefined, content: Content): Promise<number> {
  const { path, checkpointEvery, signal } = request;
  const atTarget = <Result>(call: Promise<Result>): Promise<Result> =>
    unwatched(call.catch((error: unknown) => Promise.reject(targetFault(error, path))));
  const { file, offset } = await atTarget(openTemporary(request, mode));
  let writing: Promise<void> | undefined;
  let syncing: Promise<void> | undefined;
  let position = offset;
  try {
    let syncedTo = offset;
    let synced = true;
    for await (const chunk of content.from(offset)) {
      await writing;
      signal.throwIfAborted();
      const every = checkpointEvery || SYNC_EVERY;
      // A sync that is still running may put the next one off, but not without end.
      if (position - syncedTo >= (synced ? every : every * MOST_PUT_OFF)) {
        await syncing;
        const safe = position;
        syncedTo = safe;
        synced = false;
        syncing = unwatched(
          atTarget(file.datasync())
            .then(() => (checkpointEvery > 0 ? request.onCheckpoint({ offset: safe }) : undefined))
            .then(() => (safe > MOST_CACHED ? linuxCalls()?.dropFromCache(file.fd, safe) : undefined))
            .finally(() => {
              synced = true;
            }),
        );
      }
      writing = atTarget(writeAt(file, chunk, position).then(() => giveBackChunk(chunk)));
      position += chunk.length;
    }
    await writing;
    await syncing;
    await atTarget(finish(file, position, mode));
    return position;
  } catch (error) {
    // One more checkpoint after a cut, so that what has come is not fetched again. Without it the earlier one holds.
    if (isFault(error, 'unreachable') && checkpointEvery > 0 && position > offset) {
      await Promise.all([writing, syncing])
        .then(() => file.datasync())
        .then(() => request.onCheckpoint({ offset: position }))
        .catch(() => {});
    }
    throw error;
  } finally {
    await Promise.allSettled([writing, syncing]);
    await atTarget(file.close());
  }
}

// A resumed file is never cut back before the end: a paused core that wakes can then only write the same bytes again.
async function openTemporary(
  { path, token, resume }: StageRequest,
  mode?: number,
): Promise<{ file: FileHandle; offset: number }> {
  const temporary = systemPath(temporaryPath(path, token));
  const privately = mode === undefined ? undefined : mode | 0o600;
  if (resume === undefined) {
    await rm(temporary, { force: true });
    return { file: await open(temporary, 'wx', privately), offset: 0 };
  }
  const file = await open(temporary, constants.O_WRONLY | constants.O_CREAT | constants.O_NOFOLLOW, privately);
  const { size } = await file.stat();
  return { file, offset: size >= resume.offset ? resume.offset : 0 };
}

async function finish(file: FileHandle, size: number, mode?: number): Promise<void> {
  if ((await file.stat()).size > size) await file.truncate(size);
  if (mode !== undefined) await file.chmod(mode);
  await file.sync();
}

export async function writeAt(file: FileHandle, chunk: Buffer, position: number): Promise<void> {
  for (let done = 0; done < chunk.length; ) {
    done += (await file.write(chunk, done, chunk.length - done, position + done)).bytesWritten;
  }
}

/** For a promise that is awaited later, or never if something else fails first. */
function unwatched<Result>(promise: Promise<Result>): Promise<Result> {
  promise.catch(() => {});
  return promise;
}
