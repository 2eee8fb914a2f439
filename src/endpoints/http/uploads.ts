import { createHash } from 'node:crypto';
import type { OutgoingHttpHeaders } from 'node:http';
import { posix } from 'node:path';
import { Fault, isFault } from '../../base/fault.ts';
import { printable } from '../../base/names.ts';
import type { PartnerSettings } from '../../model/settings.ts';
import {
  type Content,
  type Endpoint,
  type Finding,
  type Json,
  PublishFault,
  type Staged,
  type StageRequest,
} from '../endpoint.ts';
import { existsFault, finalPath, refuseAppend } from '../remote/final-path.ts';
import { temporaryPath } from '../remote/temporary-name.ts';
import { started } from '../remote/waiting.ts';
import { type Answer, type HttpClient, percentEncoded, succeeded } from './client.ts';
import { AS_STORED, isGone, versionOf } from './fetch-file.ts';
import { type DavDetail, isForbidden, WebDav } from './webdav.ts';

export interface Uploads extends Required<Pick<Endpoint, 'stage' | 'publish' | 'find' | 'discard' | 'deliversAtOnce'>> {
  /** Finds out, once, whether the server speaks WebDAV. */
  recognise(): Promise<void>;
}

const isRenamed = (detail: Json | undefined): detail is DavDetail => Boolean((detail as DavDetail)?.temporary);

/** On plain HTTP the upload is itself the delivery. A WebDAV server gets a temporary name and a rename. */
export function uploadsTo(partner: PartnerSettings, client: HttpClient): Uploads {
  const { who } = client;
  const method = partner.method ?? 'PUT';
  const dav = new WebDav(client);
  const mustRename = partner.upload === 'staged' || partner.temporaryName !== undefined;
  let server: 'unknown' | 'plain' | 'webdav' | 'webdav without rename' =
    method === 'POST' ? 'plain' : mustRename ? 'webdav' : 'unknown';

  const renames = (): boolean => server === 'webdav' && partner.upload !== 'direct';

  /** A server that will not tell is left to refuse the upload itself. */
  const exists = async (path: string): Promise<boolean> =>
    method === 'PUT' && client.send({ method: 'HEAD', path }, async (answer) => succeeded(answer));

  function withoutRename(fault: Fault): Fault {
    if (mustRename) return new Fault(fault.kind, `${fault.message}. If it allows no rename, set "upload: direct"`);
    server = 'webdav without rename';
    return new Fault('unavailable', `${fault.message}. Files now go under their final names, as with "upload: direct"`);
  }

  /** Gives what the server has against it. */
  async function put(
    path: string,
    { size, signal }: StageRequest,
    body: AsyncIterable<Buffer>,
    more: OutgoingHttpHeaders,
  ): Promise<{ fault: Fault; answer: Answer } | undefined> {
    const length = size === undefined ? { 'transfer-encoding': 'chunked' } : { 'content-length': size };
    const headers = { 'content-type': 'application/octet-stream', ...length, ...more };
    const refusal = await client.send({ method, path, headers, body, signal }, async (answer) =>
      succeeded(answer) ? undefined : { answer, fault: await answer.fault(`write ${printable(path)}`) },
    );
    if (!refusal || method !== 'PUT' || ![404, 409].includes(refusal.answer.status)) return refusal;
    if (!(await dav.mendFolder(posix.dirname(path)).catch(() => false))) return refusal;
    if (server === 'unknown' || server === 'plain') server = 'webdav';
    return { ...refusal, fault: new Fault('unavailable', `${refusal.fault.message}. Its folder is now created`) };
  }

  async function underTemporaryName(request: StageRequest, path: string, content: Content): Promise<Staged> {
    const { token, ifExists, size } = request;
    const temporary = temporaryPath(path, token, partner.temporaryName);
    if (ifExists === 'replace') await dav.refuseFolder(path);
    const { chunks, end } = await started(exactly(size, content.from(0), path));
    const refusal = await put(temporary, request, chunks, {}).finally(end);
    if (refusal) throw isForbidden(refusal.answer) ? withoutRename(refusal.fault) : refusal.fault;
    return { path, token, ifExists, detail: { size: content.digest().size, temporary } };
  }

  async function underFinalName(request: StageRequest, path: string, content: Content): Promise<Staged> {
    const { token, ifExists, size } = request;
    const headers = {
      'content-disposition': `attachment; filename*=UTF-8''${percentEncoded(posix.basename(path))}`,
      'idempotency-key': `"${createHash('sha256').update(request.deliveryKey).digest('hex').slice(0, 32)}"`,
      ...(ifExists !== 'replace' && method === 'PUT' && { 'if-none-match': '*' }),
    };
    const upload = (): Staged => ({
      path,
      token,
      ifExists,
      detail: { size: content.digest().size, sha256: content.digest().sha256 },
    });
    let announced: Promise<void> | undefined;
    const { chunks, end } = await started(exactly(size, content.from(0), path));
    let over = false;
    const body = endHeldBack(chunks, () => {
      // The body may still be read after an early refusal.
      announced = over ? Promise.reject(new Error('the upload is over')) : request.beforeLastByte(upload());
      return announced;
    });
    const refusal = await put(path, request, body, headers).finally(async () => {
      over = true;
      end();
      await announced?.catch(() => {});
    });
    if (!refusal) return upload();
    const { answer } = refusal;
    const fault = answer.status === 412 && ifExists !== 'replace' ? existsFault(path, who) : refusal.fault;
    throw new PublishFault(answer.mayHaveActed ? 'unknown' : 'none', fault);
  }

  /**
   * An upload is sent again under the same Idempotency-Key. But where it may not replace a file, the repeat would
   * fail on the first one, or stand beside it: the name was free before, so a file with these bytes is this one.
   */
  async function findUpload({ path, ifExists, detail }: Staged): Promise<Finding> {
    // Release 1 recorded an upload only after the server's yes, and gave it no detail.
    if (detail === undefined) return 'published';
    // Such a server acts on each upload, and nothing shows whether it has had this one.
    if (partner.upload === 'direct') return 'gone';
    if (method !== 'PUT' || ifExists === 'replace') return 'void';
    const sent = detail as { size: number; sha256: string };
    return client.send({ method: 'GET', path, headers: AS_STORED }, async (answer) => {
      if (isGone(answer) || isForbidden(answer)) return 'void';
      if (answer.status !== 200) throw await answer.fault(`look at ${printable(path)}`);
      if ((versionOf(answer)?.size ?? sent.size) !== sent.size) return 'void';
      const hash = createHash('sha256');
      for await (const chunk of answer.body) hash.update(chunk);
      return hash.digest('hex') === sent.sha256 ? 'published' : 'void';
    });
  }

  async function discard(path: string, token: string, detail?: Json): Promise<void> {
    if (isRenamed(detail)) await dav.remove(detail.temporary);
    else if (renames()) await dav.remove(temporaryPath(path, token, partner.temporaryName));
  }

  return {
    async recognise() {
      const spoken = server === 'unknown' ? await dav.isSpoken() : undefined;
      if (spoken !== undefined) server = spoken ? 'webdav' : 'plain';
    },
    async stage(request, content) {
      refuseAppend(request, who, 'HTTP');
      const path = await finalPath(request, exists, who);
      if (server.startsWith('webdav')) await dav.ensureFolder(posix.dirname(path));
      return (renames() ? underTemporaryName : underFinalName)(request, path, content);
    },
    async publish(staged) {
      if (!isRenamed(staged.detail)) return;
      await dav.publish(staged, async (fault) => {
        if (mustRename) return withoutRename(fault);
        await discard(staged.path, staged.token, staged.detail).catch((error: unknown) => {
          if (!isFault(error)) throw error;
        });
        return new PublishFault('void', withoutRename(fault));
      });
    },
    find: (staged) => (isRenamed(staged.detail) ? dav.find(staged) : findUpload(staged)),
    discard,
    deliversAtOnce: () => !renames(),
  };
}

/** A server would take the announced length of a longer content for the whole file. */
async function* exactly(size: number | undefined, chunks: AsyncIterable<Buffer>, path: string): AsyncGenerator<Buffer> {
  let length = 0;
  for await (const chunk of chunks) {
    length += chunk.length;
    if (length > (size ?? length)) break;
    yield chunk;
  }
  if (length === (size ?? length)) return;
  throw new Fault(
    'unavailable',
    `Cannot write ${printable(path)}: its source does not have the ${size} bytes it announced`,
  );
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
