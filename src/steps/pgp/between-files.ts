import { borrowChunk, CHUNK, giveBackChunk } from '../../base/chunk-pool.ts';
import { systemFault } from '../../base/fault.ts';
import { pause } from '../../base/loop.ts';
import type { Chunks, Files } from '../streams.ts';

// Pipes cost more than the cipher does. So gpg reads the one file and writes the other, and dropgate reads both
// beside it, for their hashes and for the checks at the source's end.

const POLL_MS = 5;

/** Reads `source` to its end, and yields what gpg has written so far, until it has `ended`. */
export async function* alongside(source: Chunks, { size, output }: Files, ended: Promise<unknown>): Chunks {
  const over = ended.catch(() => {});
  let hasEnded = false;
  let isAbandoned = false;
  let failure: { error: unknown } | undefined;
  void over.then(() => {
    hasEnded = true;
  });
  const reading = (async (): Promise<void> => {
    let read = 0;
    for await (const chunk of source) {
      if (isAbandoned) return;
      read += chunk.length;
      giveBackChunk(chunk);
      // The source's last check that nothing has changed must come after gpg's last read.
      if (read >= size) await over;
    }
  })().catch((error: unknown) => {
    failure = { error };
  });
  try {
    for (let position = 0; !failure; ) {
      const isFinal = hasEnded;
      const room = borrowChunk(CHUNK);
      const { bytesRead } = await output.read(room, 0, CHUNK, position).catch((error: unknown) => {
        throw systemFault(error, 'read what gpg has written');
      });
      if (bytesRead === CHUNK || (isFinal && bytesRead > 0)) {
        position += bytesRead;
        yield room.subarray(0, bytesRead);
        continue;
      }
      giveBackChunk(room);
      if (isFinal) break;
      await pause(POLL_MS);
    }
    await reading;
    if (failure) throw failure.error;
  } finally {
    isAbandoned = true;
  }
}
