import { noteSpentBuffer } from './spent-buffers.ts';

// A new buffer for each chunk of a large file costs more, in page faults and collection, than hashing it.

export const CHUNK = 1024 * 1024;
const MOST_SPARE_BYTES = 12 * CHUNK;
const IDLE_MS = 2000;

/** By their size, which is a whole or half a CHUNK. */
const spare = new Map<number, ArrayBufferLike[]>();
/** With the length that was asked for. */
const lent = new WeakMap<ArrayBufferLike, number>();
let spareBytes = 0;
let idleTimer: NodeJS.Timeout | undefined;

/** Room that the caller must fill. A chunk that is never given back is simply collected. */
export function borrowChunk(length: number): Buffer {
  if (length > CHUNK || length <= CHUNK / 4) return Buffer.allocUnsafe(length);
  const size = length > CHUNK / 2 ? CHUNK : CHUNK / 2;
  let room = spare.get(size)?.pop();
  if (room) spareBytes -= size;
  else {
    noteSpentBuffer(size);
    room = Buffer.allocUnsafeSlow(size).buffer;
  }
  lent.set(room, length);
  return Buffer.from(room, 0, length);
}

/** For the last to use a chunk. Any other buffer is left alone, and so is a part, since others may hold the rest. */
export function giveBackChunk(chunk: Buffer): void {
  const room = chunk.buffer;
  if (lent.get(room) !== chunk.length) return;
  lent.delete(room);
  if (spareBytes >= MOST_SPARE_BYTES) return;
  spareBytes += room.byteLength;
  spare.set(room.byteLength, [...(spare.get(room.byteLength) ?? []), room]);
  idleTimer = idleTimer?.refresh() ?? setTimeout(dropSpares, IDLE_MS).unref();
}

/** For one who may hand a chunk on and still look at it: it is then never used again. */
export function keepChunk(chunk: Buffer): void {
  lent.delete(chunk.buffer);
}

function dropSpares(): void {
  spare.clear();
  spareBytes = 0;
}
