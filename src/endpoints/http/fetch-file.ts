import { createHash, randomUUID } from 'node:crypto';
import { Fault } from '../../base/fault.ts';
import { printable } from '../../base/names.ts';
import type { FileVersion } from '../../model/work.ts';
import type { ReadOptions, Source } from '../endpoint.ts';
import { download, missingFault, remoteVersion } from '../remote/download.ts';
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
  state: string,
  path: string,
  { offset = 0, signal }: ReadOptions,
): Promise<Source> {
  const action = `read ${printable(path)}`;
  let version: FileVersion | undefined;
  let start = 0;
  let position = 0;
  let endsByClosing = false;
  const tooShort = (size: number): Fault =>
    new Fault('unavailable', `Cannot ${action} at ${client.who}: it sent ${position} of ${size} bytes`);

  /** False if the server cannot give the rest of the file, so that all of it must be asked for. */
  async function receive(answer: Answer, from: number, deliver: (chunk: Buffer) => Promise<void>): Promise<boolean> {
    if (isGone(answer)) throw missingFault('read', path, client.who);
    const { status, headers } = answer;
    version = versionOf(answer);
    start = status === 200 ? 0 : from;
    if (status !== 200) {
      if (from === 0 || ![206, 400, 403, 416, 501].includes(status)) throw await answer.fault(action);
      if (status === 416 && version?.size === from) return true;
      if (status !== 206 || !version || !headers['content-range']?.startsWith(`bytes ${from}-`)) return false;
    }
    // Such an answer ends with its connection, so a cut one looks whole.
    endsByClosing = !version && !/chunked/i.test(headers['transfer-encoding'] ?? '');
    position = start;
    for await (const chunk of answer.body) {
      position += chunk.length;
      await deliver(chunk);
    }
    if (version && position !== version.size) throw tooShort(version.size);
    return true;
  }

  const { chunks, end } = await started(
    download(client.turns, state, signal, async (_turn, deliver, stop) => {
      const request = { path, headers: AS_STORED, signal: stop };
      for (const from of new Set([offset, 0])) {
        const headers = { ...AS_STORED, ...(from > 0 && { range: `bytes=${from}-` }) };
        const get = { ...request, method: 'GET', headers };
        if (await client.sendInTurn(get, (answer) => receive(answer, from, deliver))) break;
      }
      if (!endsByClosing) return;
      const told = await client.sendInTurn({ ...request, method: 'HEAD' }, async (answer) =>
        answer.status === 200 ? versionOf(answer) : undefined,
      );
      if (told && told.size > position) throw tooShort(told.size);
    }),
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
