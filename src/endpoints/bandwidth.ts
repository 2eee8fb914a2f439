import { setTimeout as sleep } from 'node:timers/promises';
import type { Endpoint } from './endpoint.ts';

export interface Limiter {
  /** The same bytes, in pieces, no faster than the rate. All streams of one limiter share that rate. */
  throttle(chunks: AsyncIterable<Buffer>, signal: AbortSignal): AsyncIterable<Buffer>;
}

// Unused time is kept this long, which makes up for timers that fire late.
const BURST_MS = 100;

export function createLimiter(bytesPerSecond: number): Limiter {
  const pieceSize = Math.max(1, Math.floor((bytesPerSecond * BURST_MS) / 1000));
  let paidUntil = Number.NEGATIVE_INFINITY;

  async function pay(bytes: number, signal: AbortSignal): Promise<void> {
    const now = performance.now();
    paidUntil = Math.max(paidUntil, now - BURST_MS) + (bytes / bytesPerSecond) * 1000;
    if (paidUntil > now) await sleep(paidUntil - now, undefined, { signal }).catch(() => signal.throwIfAborted());
  }

  return {
    async *throttle(chunks, signal) {
      for await (const chunk of chunks) {
        for (let at = 0; at < chunk.length; at += pieceSize) {
          const piece = chunk.subarray(at, at + pieceSize);
          await pay(piece.length, signal);
          yield piece;
        }
      }
    },
  };
}

export function withBandwidth(endpoint: Endpoint, limiter: Limiter): Endpoint {
  return {
    ...endpoint,
    async read(path, options) {
      const source = await endpoint.read(path, options);
      return { ...source, chunks: limiter.throttle(source.chunks, options.signal) };
    },
    stage: (request, content) =>
      endpoint.stage(request, {
        from: (offset) => limiter.throttle(content.from(offset), request.signal),
        digest: () => content.digest(),
      }),
  };
}
