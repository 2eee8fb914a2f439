import { noteSpentBuffer } from './spent-buffers.ts';

// A new buffer for each chunk of a large file costs more, in page faults and collection, than hashing it.

export const CHUNK = 1024 * 1024;
const MOST_SPARE_BYTES = 12 * CHUNK;
const IDLE_MS = 2000;

/** Each is a whole or half a CHUNK. */
const spare: ArrayBufferLike[] = [];
/** With the length that was asked for. */
const lent = new WeakMap<ArrayBufferLike, number>();
let idleTimer: NodeJS.Timeout | undefined;

/** Room that the caller must fill. A chunk that is never given back is simply collected. */
export function borrowChunk(length: number): Buffer {
  if (length > CHUNK || length <= CHUNK / 4) return Buffer.allocUnsafe(length);
  const size = length > CHUNK / 2 ? CHUNK : CHUNK / 2;
  const at = spare.findLastIndex(({ byteLength }) => byteLength === size);
  if (at < 0) noteSpentBuffer(size);
  const room = at < 0 ? Buffer.allocUnsafeSlow(size).buffer : (spare.splice(at, 1)[0] as ArrayBufferLike);
  lent.set(room, length);
  return Buffer.from(room, 0, length);
}

/** For the last to use a chunk. Any other buffer is left alone, and so is a part, since others may hold the rest. */
export function giveBackChunk(chunk: Buffer): void {
  const room = chunk.buffer;
  if (lent.get(room) !== chunk.length) return;
  lent.delete(room);
  if (spare.reduce((sum, { byteLength }) => sum + byteLength, 0) >= MOST_SPARE_BYTES) return;
  spare.push(room);
  idleTimer = idleTimer?.refresh() ?? setTimeout(dropSpares, IDLE_MS).unref();
}

/** For one who may hand a chunk on and still look at it: it is then never used again. */
export function keepChunk(chunk: Buffer): void {
  lent.delete(chunk.buffer);
}

function dropSpares(): void {
  spare.length = 0;
}
