import { createHash } from 'node:crypto';
import { Fault } from '../../base/fault.ts';
import { formatBytes } from '../../base/format.ts';
import { printable } from '../../base/names.ts';
import type { PartnerSettings } from '../../model/settings.ts';
import type { Limiter } from '../bandwidth.ts';
import type { Content, StageRequest } from '../endpoint.ts';
import { inBackground } from '../remote/waiting.ts';
import type { Bucket } from './bucket.ts';
import { type Multipart, uploadPart } from './multipart.ts';

const MiB = 1024 * 1024;
const SMALLEST_PART = 5 * MiB;
const USUAL_PART = 8 * MiB;
export const MOST_PARTS = 10_000;

export interface PartsPlan {
  upload: Multipart;
  partSize: number;
  /** The ETags of the first parts, which are known to be the ones that were sent. */
  tags: string[];
  /** The ETags of all parts that are there, by their numbers. */
  there: Map<number, string>;
  connections: number;
  limiter: Limiter | undefined;
}

/** For a checkpoint, which need not hold thousands of ETags. */
export function digestOf(tags: string[]): string {
  return createHash('sha256').update(tags.join().replaceAll('"', '')).digest('hex');
}

/** Small parts for a small file, because a cut connection loses those that are under way. */
export function partSizeFor({ partSize }: PartnerSettings, size: number | undefined): number {
  const wanted = partSize ?? Math.min(USUAL_PART, Math.ceil((size ?? Number.POSITIVE_INFINITY) / 16));
  return Math.max(wanted, SMALLEST_PART, Math.ceil((size ?? 0) / MOST_PARTS));
}

/** Sends the rest of the content, several parts at once, and gives the ETags of all parts. */
export async function sendParts(
  bucket: Bucket,
  plan: PartsPlan,
  request: StageRequest,
  content: Content,
): Promise<string[]> {
  const { upload, partSize, limiter } = plan;
  const { signal, checkpointEvery } = request;
  // At most a fifth of the file is under way, which bounds what a cut costs.
  const lanes = Math.max(
    1,
    Math.min(plan.connections, Math.floor((request.size ?? Number.POSITIVE_INFINITY) / 5 / partSize)),
  );
  const tags = [...plan.tags];
  const underWay: Promise<string>[] = [];
  let checkpointed = tags.length * partSize;

  async function finishOldest(): Promise<void> {
    tags.push(await (underWay.shift() as Promise<string>));
  }

  function send(chunks: Buffer[]): void {
    const number = tags.length + underWay.length + 1;
    if (number > MOST_PARTS) {
      const cause = `it needs over ${MOST_PARTS} parts of ${formatBytes(partSize)}. Raise "partSize"`;
      throw new Fault('invalid', `Cannot write ${printable(upload.Key)} at ${bucket.who}: ${cause}`);
    }
    underWay.push(
      inBackground(uploadPart(bucket, upload, { number, chunks, tagThere: plan.there.get(number), limiter, signal })),
    );
  }

  try {
    for await (const chunks of partsOf(content.from(checkpointed), partSize, signal)) {
      if (underWay.length >= lanes) await finishOldest();
      send(chunks);
      const offset = tags.length * partSize;
      if (
        checkpointEvery === 0 ||
        offset - checkpointed < Math.min(checkpointEvery, (request.size ?? offset) / 16) ||
        offset === checkpointed
      )
        continue;
      checkpointed = offset;
      await request.onCheckpoint({
        offset,
        detail: { id: upload.UploadId, key: upload.Key, partSize, digest: digestOf(tags) },
      });
    }
    if (tags.length + underWay.length === 0) send([]);
    while (underWay.length > 0) await finishOldest();
    return tags;
  } finally {
    // A part that arrived after the upload was aborted could stay in the bucket.
    await Promise.allSettled(underWay);
  }
}

async function* partsOf(
  chunks: AsyncIterable<Buffer>,
  partSize: number,
  signal: AbortSignal,
): AsyncGenerator<Buffer[]> {
  let part: Buffer[] = [];
  let room = partSize;
  for await (const chunk of chunks) {
    signal.throwIfAborted();
    for (let at = 0; at < chunk.length; ) {
      const piece = chunk.subarray(at, at + room);
      part.push(piece);
      at += piece.length;
      room -= piece.length;
      if (room > 0) continue;
      yield part;
      [part, room] = [[], partSize];
    }
  }
  if (part.length > 0) yield part;
}
