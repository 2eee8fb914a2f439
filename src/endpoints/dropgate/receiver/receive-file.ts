import { createHash, type Hash } from 'node:crypto';
import { basename, posix } from 'node:path';
import { Fault, isFault } from '../../../base/fault.ts';
import { formatBytes } from '../../../base/format.ts';
import { printable } from '../../../base/names.ts';
import type { Json, Staged } from '../../endpoint.ts';
import { Inflow } from '../flow.ts';
import { Frame, type RequestFor, windowFor } from '../messages.ts';
import type { IncomingCall, Receiver } from './call.ts';
import { scoped } from './records.ts';
import type { Seal } from './seal.ts';
import { partialFile, wasSwept } from './sweep.ts';
import { createTurns } from './turns.ts';

/** Past this many, a staged file is hashed again before it is published. */
const MOST_REMEMBERED = 10_000;
const WORTH_RESUMING = 1 << 20;

/** What this node knows of a staged file. The sender keeps it, sealed, as its `detail`. */
interface Receipt {
  sha256: string;
  size: number;
  startedAt: number;
  stagedAt: number;
  resumedAt?: number;
  detail?: Json;
}

export interface FileReception {
  stage(request: RequestFor<'stage'>, call: IncomingCall): Promise<{ path: string; detail: Json }>;
  publish(request: RequestFor<'publish'>, call: IncomingCall): Promise<void>;
  discard(request: RequestFor<'discard'>, call: IncomingCall): Promise<void>;
}

function refuseOver(size: number, shown: string, call: IncomingCall): void {
  const { name, maxSize } = call.recheck();
  if (size <= maxSize) return;
  throw new Fault('refused', `${shown} is larger than receive.from.${name}.maxSize, which is ${formatBytes(maxSize)}`);
}

export function receiveFiles({ local, confine, records, store, log, signal }: Receiver, seal: Seal): FileReception {
  const inTurn = createTurns();
  /** The signature of each file that was staged since the start and not touched since. */
  const untouched = new Map<string, string>();
  const sealedText = ({ path, token, ifExists }: Staged, receipt: string): string =>
    `${token} ${ifExists} ${path}\0${receipt}`;

  async function hashPartial(path: string, token: string, length: number, check?: () => void): Promise<Hash> {
    const hash = createHash('sha256');
    const source = await local.read(partialFile(path, token), { noFollow: true, signal });
    try {
      let left = length;
      for await (const chunk of source.chunks) {
        check?.();
        hash.update(chunk.subarray(0, left));
        left -= chunk.length;
        if (left <= 0) break;
      }
    } finally {
      await source.close();
    }
    return hash;
  }

  async function sizeToAppendTo(path: string, shown: string): Promise<number> {
    const entry = await local.stat(path);
    if (entry?.type === 'other') throw new Fault('refused', `${shown} is a link or a special file`);
    return entry?.type === 'file' ? entry.version.size : 0;
  }

  async function take(request: RequestFor<'stage'>, call: IncomingCall, token: string, flow: Inflow) {
    const { link, id, sender, startedAt } = call;
    const { ifExists, resume } = request;
    untouched.delete(token);
    const { below, full: path } = await confine(sender, request.path);
    if (below === '') throw new Fault('not-a-file', `Cannot write ${request.path || '/'}: it is a folder`);
    const sizeBefore = ifExists === 'append' ? await sizeToAppendTo(path, request.path) : 0;
    const checkSize = (size: number): void => refuseOver(sizeBefore + size, request.path, call);
    checkSize(request.size ?? 0);
    // All that reached the disk is kept, checkpoint or not: the hash will tell if a power cut has spoiled it.
    const kept = resume === undefined ? undefined : ((await local.stat(partialFile(path, token)))?.version.size ?? 0);
    // With this first checkpoint the sender asks for that also after a cut before the next one.
    if (kept === undefined && request.checkpointEvery > 0 && (request.size ?? 0) > WORTH_RESUMING) {
      link.sendJson(Frame.note, id, { checkpoint: 0 });
    }

    const receipt: Receipt = { sha256: '', size: 0, startedAt, stagedAt: 0 };
    let spoiled = false;
    async function* from(offset: number): AsyncGenerator<Buffer> {
      if (resume !== undefined) link.sendJson(Frame.note, id, { from: offset });
      if (offset > 0) receipt.resumedAt = offset;
      // What the disk holds is hashed, not what was once received, so the comparison spans the interruption.
      const hash = offset > 0 ? await hashPartial(path, token, offset, () => flow.check()) : createHash('sha256');
      receipt.size = offset;
      for (let chunk = await flow.next(); chunk; chunk = await flow.next()) {
        receipt.size += chunk.length;
        checkSize(receipt.size);
        if (receipt.size > (request.size ?? receipt.size))
          throw new Fault('changed', `${request.path} grew while it was sent`);
        hash.update(chunk);
        yield chunk;
      }
      receipt.sha256 = hash.digest('hex');
      spoiled = receipt.sha256 !== flow.end?.sha256 || receipt.size !== flow.end.size;
      if (spoiled) throw new Fault('unavailable', `The SHA-256 of ${request.path} differs between the two nodes`);
    }

    const staged = await local
      .stage(
        {
          path,
          ifExists,
          token,
          deliveryKey: token,
          size: request.size,
          // Never set-user-ID, set-group-ID or sticky.
          mode: request.mode === undefined ? undefined : request.mode & 0o777,
          resume: kept === undefined ? undefined : { offset: kept <= (request.size ?? kept) ? kept : 0 },
          checkpointEvery: request.checkpointEvery,
          beforeLastByte: async () => {},
          onCheckpoint: async ({ offset }) => link.sendJson(Frame.note, id, { checkpoint: offset }),
          signal,
        },
        { from, digest: () => receipt },
      )
      .catch(async (error) => {
        if (spoiled || isFault(error, 'refused')) await local.discard(path, token);
        throw error;
      });

    const text = JSON.stringify({ ...receipt, stagedAt: Date.now(), detail: staged.detail });
    const signature = seal.sign(sealedText(staged, text));
    if (untouched.size >= MOST_REMEMBERED) untouched.clear();
    untouched.set(token, signature);
    const renamed = staged.path !== path && posix.join(posix.dirname(request.path), basename(staged.path));
    return { path: renamed || request.path, detail: `${signature} ${text}` };
  }

  /** For a file that this run did not stage: it must still be what the receipt says, or have been published. */
  async function checkUnchanged({ path, token, ifExists }: Staged, receipt: Receipt, shown: string): Promise<void> {
    // An append that was interrupted has left a note behind the staged bytes.
    const length = ifExists === 'append' ? receipt.size : Number.POSITIVE_INFINITY;
    const hash = await hashPartial(path, token, length).catch((error) => {
      if (isFault(error, 'missing')) return undefined;
      throw error;
    });
    if (hash && hash.digest('hex') !== receipt.sha256) {
      throw new Fault('missing', `The staged copy of ${shown} was changed before it was published. Send it again.`);
    }
  }

  async function publish(request: RequestFor<'publish'>, call: IncomingCall, token: string): Promise<void> {
    const { below, full: path } = await confine(call.sender, request.path);
    const [, signature = '', text = ''] =
      (typeof request.detail === 'string' && /^(\S+) (.*)$/s.exec(request.detail)) || [];
    const staged: Staged = { path, token, ifExists: request.ifExists };
    if (!seal.holds(sealedText(staged, text), signature)) {
      throw new Fault('refused', `${request.path} was not staged here by this sender, or its root has changed since`);
    }
    const receipt = JSON.parse(text) as Receipt;
    const { sha256, size, startedAt, stagedAt, resumedAt } = receipt;
    const known = untouched.get(token) === signature;
    if ((!known || request.again) && (await wasSwept(store, token, stagedAt))) {
      throw new Fault('missing', `The staged copy of ${request.path} was removed as abandoned. Send it again.`);
    }
    if (!known) await checkUnchanged(staged, receipt, request.path);
    // Checked again, because appends that are staged together could pass the limit between them.
    if (request.ifExists === 'append' && known && !request.again) {
      refuseOver((await sizeToAppendTo(path, request.path)) + size, request.path, call);
    }
    staged.detail = receipt.detail;
    await local.publish(staged, request.again);
    untouched.delete(token);
    const partner = call.sender.name;
    // Before the answer: if this node dies here the sender asks again, and the key records the file once.
    await records.add({
      key: `${token}:${stagedAt}`,
      partner,
      process: 'receive',
      path: below,
      step: { kind: 'copy', startedAt, target: path, bytesRead: size, bytesWritten: size, sha256, resumedAt },
    });
    log.info({ partner, path, size, sha256 }, printable(`Received ${path} (${formatBytes(size)}) from ${partner}`));
  }

  return {
    stage(request, call) {
      const token = scoped(call.sender.name, request.token);
      const flow = new Inflow(call.link, call.id);
      flow.open(windowFor(request.size), false);
      call.onFrame = (type, payload) => flow.accept(type, payload);
      call.onStop = (reason) => flow.fail(reason);
      const supersede = (): void => flow.fail(new Fault('unreachable', 'a later attempt took over'));
      return inTurn(token, () => take(request, call, token, flow), supersede);
    },
    publish(request, call) {
      const token = scoped(call.sender.name, request.token);
      return inTurn(token, () => publish(request, call, token));
    },
    discard(request, { sender }) {
      const token = scoped(sender.name, request.token);
      return inTurn(token, async () => {
        untouched.delete(token);
        // Nothing can have been staged where the sender may not go, and that refusal is recorded already.
        const place = await confine(sender, request.path).catch((error) => {
          if (!isFault(error, 'refused')) throw error;
        });
        if (place?.below) await local.discard(place.full, token);
      });
    },
  };
}
