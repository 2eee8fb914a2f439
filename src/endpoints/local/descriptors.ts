import { createHash } from 'node:crypto';
import { type BigIntStats, closeSync, constants, fstatSync, openSync, readSync, writeSync } from 'node:fs';
import { CHUNK } from '../../base/chunk-pool.ts';
import { linuxCalls } from '../../base/linux.ts';
import { isLocal, type Mount } from '../../base/mounts.ts';
import { systemPath } from '../../base/names.ts';

// Synchronous calls on open files, for the file threads.

/** Opening a pipe must not wait for a writer. */
export function readFlags(noFollow: boolean): number {
  return constants.O_RDONLY | constants.O_NONBLOCK | constants.O_NOCTTY | (noFollow ? constants.O_NOFOLLOW : 0);
}

export function withFile<Result>(path: string, flags: number, use: (fd: number) => Result): Result {
  const fd = openSync(systemPath(path), flags);
  try {
    return use(fd);
  } finally {
    closeSync(fd);
  }
}

/** From the server, where a share's client would answer from its cache. */
export function freshStats(fd: number, mount: Mount | undefined): BigIntStats {
  if (mount !== undefined && !isLocal(mount)) linuxCalls()?.refreshAttributes(fd);
  return fstatSync(fd, { bigint: true });
}

/** Gives the part of `buffer` that was filled: less than all only at the end of the file. */
export function readInto(fd: number, buffer: Buffer, position: number): Buffer {
  let filled = 0;
  for (let count = 1; filled < buffer.length && count > 0; filled += count) {
    count = readSync(fd, buffer, filled, buffer.length - filled, position + filled);
  }
  return buffer.subarray(0, filled);
}

export function readAt(fd: number, position: number, length: number): Buffer {
  return readInto(fd, Buffer.allocUnsafe(length), position);
}

export function writeAt(fd: number, data: Uint8Array, position: number): void {
  for (let done = 0; done < data.length; ) done += writeSync(fd, data, done, data.length - done, position + done);
}

/** Each chunk holds until the next is asked for. */
export function* chunksOf(fd: number, length = Number.POSITIVE_INFINITY): Iterable<[chunk: Buffer, position: number]> {
  let buffer = Buffer.allocUnsafe(Math.min(length, 64 * 1024));
  for (let position = 0; position < length; ) {
    const chunk = readInto(fd, buffer.subarray(0, Math.min(buffer.length, length - position)), position);
    if (chunk.length === 0) return;
    yield [chunk, position];
    position += chunk.length;
    if (chunk.length === buffer.length && buffer.length < CHUNK) buffer = Buffer.allocUnsafe(CHUNK);
  }
}

export function hashOf(path: string): string {
  return withFile(path, readFlags(true), (fd) => {
    const hash = createHash('sha256');
    for (const [chunk] of chunksOf(fd)) hash.update(chunk);
    return hash.digest('hex');
  });
}
