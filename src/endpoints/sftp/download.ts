import { borrowChunk, CHUNK } from '../../base/chunk-pool.ts';
import { noteSpentBuffer } from '../../base/spent-buffers.ts';
import { type Download, type Fetching, ServerRefusal } from '../remote/file-server.ts';
import type { Lease, Pool } from '../remote/pool.ts';
import { inBackground, untilAborted } from '../remote/waiting.ts';
import { speedUpReads } from './direct-read.ts';
import { statOf } from './entries.ts';
import { abandonFile, closeFile, OPEN, type OpenFile, openFile } from './files.ts';
import type { Session } from './session.ts';

/** Shared by all downloads, since it waits in memory when their readers are slower than the line. */
const ALL_IN_FLIGHT = 12 * 1024 * 1024;
const LEAST_IN_FLIGHT = 2 * 1024 * 1024;
const MOST_REQUESTS = 256;
const PAST_THE_END = 4096;

let largeDownloads = 0;

export function downloadOf(pool: Pool<Session>, path: string, download: Download): Fetching {
  let held: { lease: Lease<Session>; opening: Promise<OpenFile> } | undefined;
  let isWhole = false;

  async function* read(): AsyncGenerator<Buffer> {
    const lease = await pool.acquire(download.signal, { urgent: true, large: download.size > ALL_IN_FLIGHT });
    held = { lease, opening: openFile(lease.connection, path, OPEN.read) };
    try {
      yield* readChunks(await untilAborted(held.opening, download.signal), download);
      isWhole = true;
    } finally {
      if (!isWhole) letGo();
    }
  }

  function letGo(): void {
    if (!held) return;
    const { lease, opening } = held;
    held = undefined;
    const closing = opening.then((file) => (isWhole ? void inBackground(closeFile(file)) : abandonFile(file)));
    inBackground(closing.finally(lease.release));
  }

  const chunks = read();
  return {
    chunks,
    lookAgain: async () => held && statOf(held.lease.connection, path, 'stat'),
    close() {
      letGo();
      // Not awaited: a generator that waits for a silent partner answers `return` only afterwards.
      inBackground(chunks.return(undefined));
    },
  };
}

/** The bytes from `offset` to where the server says that the file ends, whatever size it has announced. */
async function* readChunks(file: OpenFile, { offset, size, signal }: Download): AsyncGenerator<Buffer> {
  const { readSize } = file.session;
  // A whole number of reads, so that none is wasted on a remainder.
  const chunkSize = Math.max(1, Math.floor(CHUNK / readSize)) * readSize;
  const reads: { bytes: Promise<Buffer>; length: number }[] = [];
  const weight = size - offset > LEAST_IN_FLIGHT ? 1 : 0;
  let [asked, given] = [offset, offset];
  largeDownloads += weight;
  try {
    for (;;) {
      signal.throwIfAborted();
      const share = Math.max(LEAST_IN_FLIGHT, (weight * ALL_IN_FLIGHT) / Math.max(1, largeDownloads));
      const inFlight = Math.min(share, MOST_REQUESTS * readSize);
      // One read goes beyond the announced end. The more comes from there, the more is asked for.
      const horizon = Math.max(size, given) + 1 + Math.max(0, given - size);
      while (asked < horizon && asked - given < inFlight) {
        const length = asked < size ? Math.min(chunkSize, size - asked) : asked === size ? PAST_THE_END : readSize;
        const bytes = readChunk(file, asked, borrowChunk(length));
        reads.push({ bytes: inBackground(asked === size && size > 0 ? bytes.catch(asEnd) : bytes), length });
        asked += length;
      }
      const { bytes, length } = reads.shift() as (typeof reads)[number];
      const chunk = await untilAborted(bytes, signal);
      const isLast = chunk.length < length;
      given += chunk.length;
      // The socket's buffers, and those in which ssh2 joins the packets that they split.
      noteSpentBuffer(2 * chunk.length);
      if (chunk.length > 0) yield chunk;
      if (isLast) return;
    }
  } finally {
    largeDownloads -= weight;
  }
}

/** A mailbox may withdraw a file with its last byte. */
function asEnd(error: unknown): Buffer {
  if (error instanceof ServerRefusal) return Buffer.alloc(0);
  throw error;
}

/** Fills `chunk` by several reads at once. It is shorter where the file ends. */
async function readChunk(file: OpenFile, position: number, chunk: Buffer): Promise<Buffer> {
  const { readSize } = file.session;
  const parts = Array.from({ length: Math.ceil(chunk.length / readSize) }, (_, index) =>
    readFully(file, position + index * readSize, chunk.subarray(index * readSize, (index + 1) * readSize)),
  );
  const counts = await Promise.all(parts);
  const last = counts.findIndex((count) => count < readSize);
  return last < 0 ? chunk : chunk.subarray(0, last * readSize + (counts[last] as number));
}

/** A server may answer with less than was asked for, anywhere in a file. */
async function readFully({ call, channel, handle }: OpenFile, position: number, buffer: Buffer): Promise<number> {
  const { length } = buffer;
  let filled = 0;
  while (filled < length) {
    const count = await call<number>((sftp, reply) => {
      speedUpReads(channel);
      sftp.read(handle, buffer, filled, length - filled, position + filled, reply);
    });
    if (!count) break;
    filled += count;
  }
  return filled;
}

export async function peekInto(session: Session, path: string, positions: number[], length: number): Promise<Buffer[]> {
  const file = await openFile(session, path, OPEN.read);
  try {
    return await Promise.all(positions.map((position) => readChunk(file, position, Buffer.allocUnsafe(length))));
  } finally {
    await closeFile(file).catch(() => {});
  }
}
