import { constants } from 'node:fs';
import { type FileHandle, lstat, open, rm } from 'node:fs/promises';
import { crc32 } from 'node:zlib';
import { borrowChunk, CHUNK, giveBackChunk } from '../../base/chunk-pool.ts';
import { isFault, systemFault } from '../../base/fault.ts';
import { linuxCalls } from '../../base/linux.ts';
import { systemPath } from '../../base/names.ts';
import { type FileVersion, sameStamp } from '../../model/work.ts';
import type { Content, ReadOptions, Source, StageRequest } from '../endpoint.ts';
import { readFlags } from './descriptors.ts';
import type { FileThreads } from './file-threads.ts';
import type { MountGate } from './mount-gates.ts';
import { targetFault, temporaryPath } from './paths.ts';
import { changedFault, regularVersion } from './read-source.ts';
import { cannotSync } from './sync-group.ts';

// Syncing as it goes keeps the disk busy during the copy, and leaves little for the last sync.
const SYNC_EVERY = 32 * CHUNK;
const MOST_PUT_OFF = 4;
/** A longer file would push the host's other data out of the cache, and pages that were just freed are the cheapest. */
const MOST_CACHED = 64 * CHUNK;
const PAST_THE_END = 16 * 1024;

export async function readLarge(
  threads: FileThreads,
  gate: MountGate,
  path: string,
  options: ReadOptions,
): Promise<Source> {
  const { offset = 0, noFollow = false, sync = false, signal } = options;
  const file = await gate.run(() => open(systemPath(path), readFlags(noFollow))).catch(failedRead);
  const close = (): Promise<void> => gate.run(() => file.close());

  function failedRead(error: unknown): never {
    throw error === signal.reason ? error : systemFault(error, `read ${path}`);
  }

  // The announced size only says how much room to take: the file ends where a read gives nothing.
  function readAt(position: number, size: number): Promise<Buffer> {
    const buffer = borrowChunk(
      position < size ? Math.min(CHUNK, size - position) : position > size ? CHUNK : PAST_THE_END,
    );
    const reading = gate.run(() => file.read(buffer, 0, buffer.length, position));
    return unwatched(reading.then(({ bytesRead }) => buffer.subarray(0, bytesRead)));
  }

  async function* chunksOf(version: FileVersion): AsyncIterable<Buffer> {
    const unchanged = async (): Promise<void> => {
      const now = await threads.callOn(gate.name, 'finish', { path, fd: file.fd, sync });
      if (!sameStamp(version, now)) throw changedFault(path);
    };
    try {
      const syncing =
        sync && unwatched(gate.run(() => file.sync()).catch((error) => cannotSync(error) || failedRead(error)));
      let position = offset;
      for (let next = readAt(position, version.size); ; ) {
        const chunk = await next;
        signal.throwIfAborted();
        if (chunk.length === 0) break;
        // A file that is growing is not followed.
        if (position === version.size) await unchanged();
        position += chunk.length;
        next = readAt(position, version.size);
        yield chunk;
      }
      await syncing;
      await unchanged();
    } catch (error) {
      failedRead(error);
    }
  }

  try {
    const version = regularVersion(await gate.run(() => file.stat({ bigint: true })), path);
    return { version, chunks: chunksOf(version), fd: file.fd, close };
  } catch (error) {
    await close();
    return failedRead(error);
  }
}

/** Writes and syncs the temporary file, and gives its size. Reading, writing and syncing overlap. */
export async function writeLarge(
  gate: MountGate,
  request: StageRequest,
  mode: number | undefined,
  content: Content,
): Promise<number> {
  const { path, checkpointEvery, signal } = request;
  const atTarget = <Result>(call: () => Promise<Result>): Promise<Result> =>
    unwatched(gate.run(call).catch((error: unknown) => Promise.reject(targetFault(error, path))));
  const { file, offset, crc: crcSoFar, length } = await atTarget(() => openTemporary(request, mode));
  let writing: Promise<void> | undefined;
  let syncing: Promise<void> | undefined;
  let position = offset;
  let crc = crcSoFar;
  try {
    let syncedTo = offset;
    let synced = true;
    const isFilled = request.resume === undefined && content.fills?.(file);
    for await (const chunk of content.from(offset)) {
      await writing;
      signal.throwIfAborted();
      const every = checkpointEvery || SYNC_EVERY;
      // A sync that is still running may put the next one off, but not without end.
      if (position - syncedTo >= (synced ? every : every * MOST_PUT_OFF)) {
        await syncing;
        const safe = { offset: position, detail: { crc } };
        syncedTo = position;
        synced = false;
        syncing = unwatched(
          atTarget(() => file.datasync())
            .then(() => (checkpointEvery > 0 ? request.onCheckpoint(safe) : undefined))
            .then(() => (safe.offset > MOST_CACHED ? linuxCalls()?.dropFromCache(file.fd, safe.offset) : undefined))
            .finally(() => {
              synced = true;
            }),
        );
      }
      const at = position;
      if (!isFilled) writing = atTarget(() => writeAt(file, chunk, at).then(() => giveBackChunk(chunk)));
      if (checkpointEvery > 0) crc = crc32(chunk, crc);
      position += chunk.length;
      if (isFilled) giveBackChunk(chunk);
    }
    await writing;
    await syncing;
    await atTarget(() => finish(file, position, length));
    return position;
  } catch (error) {
    // One more checkpoint after a cut, so that what has come is not fetched again. Without it the earlier one holds.
    if (isFault(error, 'unreachable') && checkpointEvery > 0 && position > offset) {
      await Promise.all([writing, syncing])
        .then(() => atTarget(() => file.datasync()))
        .then(() => request.onCheckpoint({ offset: position, detail: { crc } }))
        .catch(() => {});
    }
    throw error;
  } finally {
    await Promise.allSettled([writing, syncing]);
    await atTarget(() => file.close());
  }
}

// A resumed file is never cut back before the end: a paused core that wakes can then only write the same bytes again.
async function openTemporary(
  { path, token, resume }: StageRequest,
  mode?: number,
): Promise<{ file: FileHandle; offset: number; crc: number; length: number }> {
  const temporary = systemPath(temporaryPath(path, token));
  if (resume === undefined) {
    await rm(temporary, { force: true });
    return { file: await open(temporary, 'wx+', mode), offset: 0, crc: 0, length: 0 };
  }
  const file = await open(temporary, constants.O_RDWR | constants.O_CREAT | constants.O_NOFOLLOW, mode);
  try {
    // A checkpoint of the released format has no checksum.
    const { crc: expected } = (resume.detail ?? {}) as { crc?: number };
    const crc = await crcOf(file, resume.offset);
    const isIntact = crc !== undefined && crc === (expected ?? crc);
    const { size: length } = await lstat(temporary);
    return isIntact ? { file, offset: resume.offset, crc, length } : { file, offset: 0, crc: 0, length };
  } catch (error) {
    await file.close();
    throw error;
  }
}

/** Undefined if the file is shorter. */
async function crcOf(file: FileHandle, length: number): Promise<number | undefined> {
  const buffer = Buffer.allocUnsafe(Math.min(CHUNK, length));
  let crc = 0;
  for (let position = 0; position < length; ) {
    const { bytesRead } = await file.read(buffer, 0, Math.min(CHUNK, length - position), position);
    if (bytesRead === 0) return undefined;
    crc = crc32(buffer.subarray(0, bytesRead), crc);
    position += bytesRead;
  }
  return crc;
}

/** Only what it had under its hidden name is cut off: during a pause, it may have been published and added to. */
async function finish(file: FileHandle, size: number, earlierSize: number): Promise<void> {
  if (earlierSize > size && (await file.stat()).size === earlierSize) await file.truncate(size);
  await file.sync();
}

async function writeAt(file: FileHandle, chunk: Buffer, position: number): Promise<void> {
  for (let done = 0; done < chunk.length; ) {
    done += (await file.write(chunk, done, chunk.length - done, position + done)).bytesWritten;
  }
}

/** For a promise that is awaited later, or never if something else fails first. */
function unwatched<Result>(promise: Promise<Result>): Promise<Result> {
  promise.catch(() => {});
  return promise;
}
