import { createHash } from 'node:crypto';
import { giveBackChunk } from '../base/chunk-pool.ts';
import type { Source } from '../endpoints/endpoint.ts';
import type { FileVersion } from '../model/work.ts';

/** Reads a source to its end, and closes it. */
export async function hashSource(source: Source): Promise<{ sha256: string; version: FileVersion }> {
  try {
    const hash = createHash('sha256');
    for await (const chunk of source.chunks) {
      hash.update(chunk);
      giveBackChunk(chunk);
    }
    return { sha256: hash.digest('hex'), version: source.version };
  } finally {
    await source.close();
  }
}
