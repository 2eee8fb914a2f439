import { createHash } from 'node:crypto';
import { formatBytes } from '../../../base/format.ts';
import { printable } from '../../../base/names.ts';
import type { Source } from '../../endpoint.ts';
import type { Budget } from '../budget.ts';
import { Outflow } from '../flow.ts';
import { type End, Frame, type RequestFor, SMALL_BYTES, windowFor } from '../messages.ts';
import type { IncomingCall, Receiver } from './call.ts';

/** `streams` bounds how many large files one connection has in memory. */
export async function sendFile(
  { local, confine, records, log, signal }: Receiver,
  request: RequestFor<'read'>,
  call: IncomingCall,
  streams: Budget,
): Promise<void> {
  const { link, id, sender, startedAt } = call;
  const { offset } = request;
  const flow = new Outflow(link, id);
  flow.compress = request.compress;
  const confirmed = new Promise<boolean>((resolve) => {
    call.onFrame = (type, payload) => (type === Frame.credit ? flow.grant(payload) : resolve(true));
    call.onStop = (reason) => {
      flow.fail(reason);
      resolve(false);
    };
  });

  const { below, full: path } = await confine(sender, request.path);
  const source = await local.read(path, { noFollow: true, signal });
  let end: End;
  try {
    link.sendJson(Frame.note, id, { version: source.version });
    const left = source.version.size - offset;
    const large = left > SMALL_BYTES;
    if (large) await flow.wanted();
    else flow.grant(windowFor(left));
    const weight = large || offset > 0 ? 1 : 0;
    if (weight) await streams.take(weight);
    end = await sendFrom(source, offset, flow, call).finally(() => streams.give(weight));
  } finally {
    await source.close();
  }
  link.sendJson(Frame.end, id, end);
  if (!(await confirmed)) flow.check();

  const { sha256, size } = end;
  const partner = sender.name;
  const resumedAt = offset || undefined;
  await records.add({
    partner,
    process: 'fetch',
    path: below,
    step: { kind: 'copy', startedAt, source: path, bytesRead: size, bytesWritten: size, sha256, resumedAt },
  });
  log.info({ partner, path, size, sha256 }, printable(`${partner} fetched ${path} (${formatBytes(size)})`));
}

/** Reads from byte 0 also for a resume, so that the other side can check the part that it already has. */
async function sendFrom(source: Source, offset: number, flow: Outflow, call: IncomingCall): Promise<End> {
  const whole = createHash('sha256');
  const sent = offset > 0 ? createHash('sha256') : undefined;
  let size = 0;
  for await (const chunk of source.chunks) {
    call.recheck();
    flow.check();
    const wanted = chunk.subarray(Math.max(0, offset - size));
    size += chunk.length;
    whole.update(chunk);
    sent?.update(wanted);
    await flow.write(wanted);
  }
  return { sha256: whole.digest('hex'), size, sent: sent?.digest('hex') };
}
