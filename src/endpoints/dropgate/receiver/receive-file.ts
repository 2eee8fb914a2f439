import { createHash } from 'node:crypto';
import { basename, posix } from 'node:path';
import { Fault, isFault } from '../../../base/fault.ts';
import type { SenderSettings } from '../../../model/settings.ts';
import type { Json } from '../../endpoint.ts';
import { Inflow } from '../flow.ts';
import { Frame, type RequestFor, windowFor } from '../messages.ts';
import type { IncomingCall, Receiver } from './call.ts';
import { useFor } from './confine.ts';
import { type Inspected, inspector } from './inspect.ts';
import { scoped } from './records.ts';
import { refuseOver, type StagedFiles, type Ticket } from './staged-files.ts';
import { partialFile } from './sweep.ts';

const WORTH_RESUMING = 1 << 20;

export interface FileReception {
  stage(request: RequestFor<'stage'>, call: IncomingCall): Promise<{ path: string; detail: Json }>;
  discard(request: RequestFor<'discard'>, call: IncomingCall): Promise<void>;
}

export function receiveFiles(receiver: Receiver, files: StagedFiles): FileReception {
  const { local, confine, signal } = receiver;
  const inspect = inspector(receiver);
  /** Files whose last attempt ended with a failure of this node's disk. */
  const failedHere = new Set<string>();

  /** After a cut, all that reached the disk is kept, checkpoint or not: the hash will tell if it is spoiled. */
  async function keptOf(path: string, token: string, { resume = 0, size }: RequestFor<'stage'>): Promise<number> {
    const length = (await local.stat(partialFile(path, token)))?.version.size ?? 0;
    if (length > (size ?? length)) return 0;
    return failedHere.has(token) ? Math.min(length, resume) : length;
  }

  function inspectUnlessStopped(sender: SenderSettings, file: Inspected, flow: Inflow): Promise<void> {
    const stopped = new AbortController();
    flow.onFailure = (reason) => stopped.abort(reason);
    if (flow.failure) stopped.abort(flow.failure.reason);
    return inspect(sender, file, stopped.signal);
  }

  async function take(request: RequestFor<'stage'>, call: IncomingCall, token: string, flow: Inflow) {
    const { link, id, sender, startedAt } = call;
    const { ifExists, resume } = request;
    files.forget(token);
    const { below, full: path } = await confine(sender, request.path, useFor(ifExists));
    if (below === '') throw new Fault('not-a-file', `Cannot write ${request.path || '/'}: it is a folder`);
    const sizeBefore = ifExists === 'append' ? await files.sizeToAppendTo(path, request.path) : 0;
    const checkSize = (size: number): void => refuseOver(sizeBefore + size, request.path, call);
    checkSize(request.size ?? 0);
    const kept = resume === undefined ? undefined : await keptOf(path, token, request);
    // With this first checkpoint the sender asks for that also after a cut before the next one.
    if (kept === undefined && request.checkpointEvery > 0 && (request.size ?? 0) > WORTH_RESUMING) {
      link.sendJson(Frame.note, id, { checkpoint: 0 });
    }

    const ticket: Ticket = { sha256: '', size: 0, startedAt, stagedAt: 0 };
    let spoiled = false;
    async function* from(offset: number): AsyncGenerator<Buffer> {
      if (resume !== undefined) link.sendJson(Frame.note, id, { from: offset });
      if (offset > 0) ticket.resumedAt = offset;
      // What the disk holds is hashed, not what was once received, so the comparison spans the interruption.
      const hash = offset > 0 ? await files.hashOnDisk(path, token, offset, () => flow.check()) : createHash('sha256');
      ticket.size = offset;
      for (let chunk = await flow.next(); chunk; chunk = await flow.next()) {
        ticket.size += chunk.length;
        checkSize(ticket.size);
        hash.update(chunk);
        yield chunk;
      }
      ticket.sha256 = hash.digest('hex');
      spoiled = ticket.sha256 !== flow.end?.sha256 || ticket.size !== flow.end.size;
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
          resume: kept === undefined ? undefined : { offset: kept },
          checkpointEvery: request.checkpointEvery,
          beforeLastByte: async () => {},
          onCheckpoint: async ({ offset }) => link.sendJson(Frame.note, id, { checkpoint: offset }),
          signal,
        },
        { from, digest: () => ticket },
      )
      .catch(async (error) => {
        if (spoiled || isFault(error, 'refused')) await local.discard(path, token);
        else if (isFault(error, 'unavailable')) failedHere.add(token);
        throw error;
      });
    failedHere.delete(token);
    const checks = call.recheck();
    if (checks.verify || checks.check) {
      const file = { below, full: path, hidden: partialFile(path, token), size: ticket.size };
      await inspectUnlessStopped(checks, file, flow).catch(async (error: unknown) => {
        if (isFault(error, 'refused')) await local.discard(path, token);
        throw error;
      });
    }

    const renamed = staged.path !== path && posix.join(posix.dirname(request.path), basename(staged.path));
    const detail = files.issue(staged, { ...ticket, stagedAt: Date.now() });
    // The command may have changed it, so it is hashed again before it is published.
    if (checks.check) files.forget(token);
    return { path: renamed || request.path, detail };
  }

  return {
    stage(request, call) {
      const token = scoped(call.sender.name, request.token);
      const flow = new Inflow(call.link, call.id);
      flow.open(windowFor(request.size), false);
      call.onFrame = (type, payload) => flow.accept(type, payload);
      call.onStop = (reason) => flow.fail(reason);
      const supersede = (): void => flow.fail(new Fault('unreachable', 'a later attempt took over'));
      return files.inTurn(token, () => take(request, call, token, flow), supersede).finally(() => flow.close());
    },
    discard(request, { sender }) {
      const token = scoped(sender.name, request.token);
      return files.inTurn(token, async () => {
        files.forget(token);
        failedHere.delete(token);
        // Nothing can have been staged where the sender may not go, and that refusal is recorded already.
        const place = await confine(sender, request.path).catch((error) => {
          if (!isFault(error, 'refused')) throw error;
        });
        if (place?.below) await local.discard(place.full, token);
      });
    },
  };
}
