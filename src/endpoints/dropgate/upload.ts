import type { Content, Staged, StageRequest } from '../endpoint.ts';
import { answerUnlessAborted, type Call } from './connection.ts';
import { Outflow, type Pace } from './flow.ts';
import { decode, Frame, MOST_DATA_BYTES, type Request, stagedShape, stageNoteShape, windowFor } from './messages.ts';
import type { Pool } from './pool.ts';

const ABORT_GRACE_MS = 2000;

/** The bytes follow the call at once, so a new file costs one round trip. Only a resume first asks where to start. */
export function upload(pool: Pool, request: StageRequest, content: Content, pace?: Pace): Promise<Staged> {
  const { path, token, ifExists, size, mode, checkpointEvery, signal } = request;
  const resume = request.resume?.offset;
  const asked: Request = { op: 'stage', path, token, ifExists, size, mode, resume, checkpointEvery };
  const large = size === undefined || size > MOST_DATA_BYTES;
  return pool.call(asked, { signal, large }, (call) => send(call, request, content, pace));
}

async function send(call: Call, request: StageRequest, content: Content, pace?: Pace): Promise<Staged> {
  const { link, id } = call;
  const flow = new Outflow(link, id);
  flow.pace = pace;
  flow.compress = request.compress;
  flow.grant(windowFor(request.size));
  let started = false;
  let checkpoints: Promise<void> | undefined;

  /** The receiver still writes what it has got, and reports its checkpoints, before it answers. */
  function giveUp(reason: unknown): void {
    if (flow.failure) return;
    flow.fail(reason);
    link.send(Frame.abort, id);
  }

  async function pump(offset: number): Promise<void> {
    started = true;
    for await (const chunk of content.from(offset)) {
      request.signal.throwIfAborted();
      await flow.write(chunk);
    }
    flow.check();
    const { sha256, size } = content.digest();
    link.sendJson(Frame.end, id, { sha256, size });
  }

  call.onFrame = (type, payload) => {
    if (type === Frame.credit) return flow.grant(payload);
    const { from, checkpoint } = decode(stageNoteShape, payload);
    if (from !== undefined && !started) pump(from).catch(giveUp);
    if (checkpoint === undefined) return;
    checkpoints = (checkpoints ?? Promise.resolve()).then(() => request.onCheckpoint({ offset: checkpoint }));
    checkpoints.catch(giveUp);
  };
  if (!request.resume) pump(0).catch(giveUp);

  try {
    const { path, detail } = decode(stagedShape, await answerUnlessAborted(call, request.signal, ABORT_GRACE_MS));
    if (checkpoints) await checkpoints;
    return { path, token: request.token, ifExists: request.ifExists, detail };
  } catch (error) {
    call.onFrame = undefined;
    flow.fail(error);
    await checkpoints?.catch(() => {});
    throw request.signal.aborted ? request.signal.reason : flow.failure?.reason;
  }
}
