import { createHash } from 'node:crypto';
import { posix } from 'node:path';
import { Fault } from '../../base/fault.ts';
import { printable } from '../../base/names.ts';
import type { PartnerSettings } from '../../model/settings.ts';
import {
  type Content,
  type Endpoint,
  type EndpointContext,
  type Entry,
  type Finding,
  PublishFault,
  type Staged,
  type StageRequest,
} from '../endpoint.ts';
import { existsFault, finalPath, refuseAppend } from '../remote/final-path.ts';
import { turnPool } from '../remote/pool.ts';
import { started } from '../remote/waiting.ts';
import { type Answer, type HttpRequest, httpClient, percentEncoded } from './client.ts';
import { AS_STORED, fetchFile, isGone, versionOf } from './fetch-file.ts';

const succeeded = ({ status }: Answer): boolean => status >= 200 && status < 300;

/** HTTP has no hidden name to write under: the upload is the delivery, and `publish` has nothing left to do. */
export function httpEndpoint(partner: PartnerSettings, { state }: EndpointContext): Endpoint {
  const client = httpClient(partner);
  const { who } = client;
  const method = partner.method ?? 'PUT';
  const turns = turnPool(partner.connections);
  const send = <T>(request: HttpRequest, use: (answer: Answer) => Promise<T>): Promise<T> =>
    turns.use(() => client.send(request, use), request.signal);
  const read: Endpoint['read'] = (path, options) => fetchFile(client, turns, state, path, options);

  async function stat(path: string): Promise<Entry | undefined> {
    const head = await send({ method: 'HEAD', path, headers: AS_STORED }, async (answer) =>
      isGone(answer) ? 'gone' : answer.status === 200 ? versionOf(answer) : undefined,
    );
    if (head === 'gone') return undefined;
    if (head) return { name: posix.basename(path), type: 'file', version: head };
    // Not every server answers HEAD, or tells a size in it.
    try {
      const source = await read(path, { signal: new AbortController().signal });
      await source.close();
      return { name: posix.basename(path), type: 'file', version: source.version };
    } catch (error) {
      if (error instanceof Fault && error.kind === 'missing') return undefined;
      throw error;
    }
  }

  /** A server that will not tell is left to refuse the upload itself. */
  const exists = async (path: string): Promise<boolean> =>
    method === 'PUT' && send({ method: 'HEAD', path }, async (answer) => succeeded(answer));

  async function stage(request: StageRequest, content: Content): Promise<Staged> {
    const { token, ifExists, size, signal } = request;
    refuseAppend(request, who, 'HTTP');
    const path = await finalPath(request, exists, who);
    const headers = {
      'content-type': 'application/octet-stream',
      'content-disposition': `attachment; filename*=UTF-8''${percentEncoded(posix.basename(path))}`,
      'idempotency-key': `"${createHash('sha256').update(request.deliveryKey).digest('hex').slice(0, 32)}"`,
      ...(size === undefined ? { 'transfer-encoding': 'chunked' } : { 'content-length': size }),
      ...(ifExists !== 'replace' && method === 'PUT' && { 'if-none-match': '*' }),
    };
    const upload = (): Staged => ({ path, token, ifExists, detail: { size: content.digest().size } });
    const { chunks, end } = await started(endHeldBack(content.from(0), () => request.beforeLastByte(upload())));
    await send({ method, path, headers, body: chunks, signal }, async (answer) => {
      if (succeeded(answer)) return;
      const taken = answer.status === 412 && ifExists !== 'replace';
      const fault = taken ? existsFault(path, who) : await answer.fault(`write ${printable(path)}`);
      // After an error of the server or of a gateway, the file may have been kept.
      throw answer.status < 500 ? new PublishFault('void', fault) : fault;
    }).finally(end);
    return upload();
  }

  /**
   * An upload is sent again under the same Idempotency-Key. But where it may not replace a file, the repeat would
   * fail on the first one, or stand beside it: the name was free before, so a file of this size is taken to be it.
   */
  async function find({ path, ifExists, detail }: Staged): Promise<Finding> {
    // Release 1 recorded an upload only after the server's yes, and gave it no detail.
    if (detail === undefined) return 'published';
    if (method !== 'PUT' || ifExists === 'replace') return 'void';
    const there = await send({ method: 'HEAD', path, headers: AS_STORED }, async (answer) => {
      if (answer.status >= 500 && answer.status !== 501) throw await answer.fault(`look at ${printable(path)}`);
      return answer.status === 200 ? versionOf(answer) : undefined;
    });
    return there && there.size === (detail as { size: number }).size ? 'gone' : 'void';
  }

  const unsupported = (action: string): Promise<never> =>
    Promise.reject(new Fault('invalid', `Cannot ${action} at ${who}: HTTP has no way to do that`));

  return {
    stat,
    read,
    stage,
    publish: async () => {},
    find,
    discard: async () => {},
    list: (folder) => unsupported(`list ${printable(folder)}`),
    move: (from) => unsupported(`move ${printable(from)}`),
    remove: (path) =>
      send({ method: 'DELETE', path }, async (answer) => {
        if (!succeeded(answer) && !isGone(answer)) throw await answer.fault(`remove ${printable(path)}`);
      }),
    // The URL itself need not be a page, so most answers only show that the server is there.
    probe: () =>
      send({ method: 'HEAD', path: '' }, async (answer) => {
        if ([401, 502, 503, 504].includes(answer.status)) throw await answer.fault('reach the server');
      }),
    async close() {
      turns.close();
      client.close();
    },
  };
}

/** The last byte completes the delivery, so it leaves only when the source has ended without an error. */
async function* endHeldBack(chunks: AsyncIterable<Buffer>, announce: () => Promise<void>): AsyncGenerator<Buffer> {
  let held: Buffer | undefined;
  for await (const chunk of chunks) {
    if (chunk.length === 0) continue;
    if (held) yield held;
    held = chunk;
  }
  await announce();
  if (held) yield held;
}
