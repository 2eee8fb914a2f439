import { createHash, randomUUID } from 'node:crypto';
import { Fault } from '../../base/fault.ts';
import { printable } from '../../base/names.ts';
import type { FileVersion } from '../../model/work.ts';
import type { ReadOptions, Source } from '../endpoint.ts';
import { download, missingFault, remoteVersion } from '../remote/download.ts';
import type { Connection, Pool } from '../remote/pool.ts';
import { Spool } from '../remote/spool.ts';
import { started } from '../remote/waiting.ts';
import type { Answer, HttpClient } from './client.ts';

// The file's own bytes, and not a compressed form of them.
export const AS_STORED = { 'accept-encoding': 'identity' };

export const isGone = ({ status }: Answer): boolean => status === 404 || status === 410;

/** Undefined if the answer does not tell the file's size. */
export function versionOf({ status, headers }: Answer): FileVersion | undefined {
  const size = Number(status === 200 ? headers['content-length'] : headers['content-range']?.split('/')[1]);
  if (!Number.isSafeInteger(size)) return undefined;
  return remoteVersion(size, new Date(headers['last-modified'] ?? ''), headers.etag);
}

export async function fetchFile(
  client: HttpClient,
  turns: Pool<Connection>,
  state: string,
  path: string,
  { offset = 0, signal }: ReadOptions,
): Promise<Source> {
  const action = `read ${printable(path)}`;
  let version: FileVersion | undefined;
  let start = 0;

  async function receive(answer: Answer, deliver: (chunk: Buffer) => Promise<void>): Promise<void> {
    if (isGone(answer)) throw missingFault('read', path, client.who);
    const { status, headers } = answer;
    if (status !== 200 && !(offset > 0 && (status === 206 || status === 416))) throw await answer.fault(action);
    version = versionOf(answer);
    start = status === 200 ? 0 : offset;
    if (status === 416) return;
    if (status === 206 && !(version && headers['content-range']?.startsWith(`bytes ${offset}-`))) {
      throw new Fault('refused', `Cannot ${action} at ${client.who}: it sent another part than was asked for`);
    }
    let position = start;
    for await (const chunk of answer.body) {
      position += chunk.length;
      await deliver(chunk);
    }
    if (!version || position === version.size) return;
    throw new Fault('unavailable', `Cannot ${action} at ${client.who}: it sent ${position} of ${version.size} bytes`);
  }

  const headers = { ...AS_STORED, ...(offset > 0 && { range: `bytes=${offset}-` }) };
  const { chunks, end } = await started(
    download(turns, state, signal, (_turn, deliver, stop) =>
      client.send({ method: 'GET', path, headers, signal: stop }, (answer) => receive(answer, deliver)),
    ),
  );
  if (!version) return measured(chunks, state, offset).finally(end);
  // Nothing shows that these bytes belong with the earlier ones, so the copy must start over.
  if (offset > 0 && !version.mtime && !version.ctime) version = { ...version, ctime: randomUUID() };
  return { version, chunks: skipping(chunks, offset - start), close: async () => end() };
}

/** An answer that is made as it is sent has a size and an identity only at its end, so it goes to the disk first. */
async function measured(chunks: AsyncIterable<Buffer>, state: string, offset: number): Promise<Source> {
  const spool = new Spool(state);
  const hash = createHash('sha256');
  try {
    for await (const chunk of chunks) {
      hash.update(chunk);
      await spool.add(chunk);
    }
  } catch (error) {
    await spool.close();
    throw error;
  }
  async function* kept(): AsyncGenerator<Buffer> {
    for (let chunk = await spool.take(); chunk; chunk = await spool.take()) yield chunk;
  }
  const version = remoteVersion(spool.waiting, undefined, hash.digest('hex'));
  return { version, chunks: skipping(kept(), offset), close: () => spool.close() };
}

/** For a server that ignores a range. */
async function* skipping(chunks: AsyncIterable<Buffer>, count: number): AsyncGenerator<Buffer> {
  let left = count;
  for await (const chunk of chunks) {
    if (chunk.length > left) yield chunk.subarray(left);
    left = Math.max(0, left - chunk.length);
  }
}
