import type { FileHandle } from 'node:fs/promises';
import type { Readable, Writable } from 'node:stream';
import { borrowChunk, CHUNK, giveBackChunk } from '../base/chunk-pool.ts';
import { noteSpentBuffer } from '../base/spent-buffers.ts';

export type Chunks = AsyncIterable<Buffer>;

/**
 * Turns one file's bytes into another's. What it yields counts only once it has ended without an error. It throws
 * the Fault 'invalid' for bytes that it cannot take; an error of `chunks` passes through unchanged.
 */
export interface Filter {
  (chunks: Chunks, files?: Files): Chunks;
  /** Given `files`, it writes the output itself, and yields what it has written. */
  takesFiles?: boolean;
}

/** The open file that the chunks come from, which is still at its start, and the empty one that they go to. */
export interface Files {
  input: number;
  size: number;
  output: FileHandle;
}

/**
 * Feeds `chunks` to `input` while it yields what comes from `output`. If `input` takes no more, the feeding ends
 * quietly: the reason is for the caller to find.
 */
export async function* pumped(chunks: Chunks, input: Writable, output: Readable): Chunks {
  let failure: { error: unknown } | undefined;
  input.on('error', () => {});
  const closed = new Promise<false>((resolve) => input.once('close', () => resolve(false)));
  const feeding = feed(chunks, input, closed).catch((error: unknown) => {
    failure = { error };
    // Never a clean end: the part that came so far would pass for the whole.
    output.destroy(new Error('Its input failed'));
  });
  try {
    yield* gathered(output);
    input.destroy();
    await feeding;
  } catch (error) {
    throw failure ? failure.error : error;
  } finally {
    input.destroy();
    output.destroy();
  }
  if (failure) throw failure.error;
}

async function feed(chunks: Chunks, input: Writable, closed: Promise<false>): Promise<void> {
  let wake = (_: boolean): void => {};
  void closed.then(() => wake(false));
  let written = Promise.resolve(true);
  // The next chunk is fetched while one is being written.
  for await (const chunk of chunks) {
    if (!(await written) || input.destroyed) return;
    written = new Promise((resolve) => {
      wake = resolve;
      input.write(chunk, (error) => {
        if (!error) giveBackChunk(chunk);
        resolve(!error);
      });
    });
  }
  if (await written) input.end();
}

/** Pipes and zlib give small pieces, and files are written faster in large ones. */
export async function* gathered(pieces: Chunks): Chunks {
  let room: Buffer | undefined;
  let first: Buffer | undefined;
  let filled = 0;
  for await (const piece of pieces) {
    // Most files are small, and need no room of their own.
    if (!room && !first) {
      first = piece;
      continue;
    }
    for (const part of room ? [piece] : [first as Buffer, piece]) {
      room ??= borrowChunk(CHUNK);
      for (let at = 0; at < part.length; ) {
        const copied = part.copy(room, filled, at);
        at += copied;
        filled += copied;
        if (filled < CHUNK) continue;
        noteSpentBuffer(CHUNK);
        yield room;
        room = borrowChunk(CHUNK);
        filled = 0;
      }
    }
  }
  const rest = room ? room.subarray(0, filled) : first;
  if (rest?.length) yield rest;
}
