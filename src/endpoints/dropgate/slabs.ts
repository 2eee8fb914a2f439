import { MOST_DATA_BYTES } from './protocol.ts';

// Data that waits for the disk lives long enough to need a full garbage collection, so it waits in reused memory.

const MOST_SPARE = 16;
const spare: ArrayBufferLike[] = [];
const lent = new WeakSet<ArrayBufferLike>();

/** Room for a frame of file data. One that is never settled is simply collected. */
export function borrowSlab(length: number): Buffer {
  if (length > MOST_DATA_BYTES || length <= MOST_DATA_BYTES / 2) return Buffer.allocUnsafe(length);
  const slab = spare.pop() ?? Buffer.allocUnsafeSlow(MOST_DATA_BYTES).buffer;
  lent.add(slab);
  return Buffer.from(slab, 0, length);
}

/** The same bytes in a buffer that the caller owns. `payload` must not be used again. */
export function settleSlab(payload: Buffer): Buffer {
  if (!lent.delete(payload.buffer)) return payload;
  const own = Buffer.allocUnsafeSlow(payload.length);
  payload.copy(own);
  if (spare.length < MOST_SPARE) spare.push(payload.buffer);
  return own;
}
