import { Writable } from 'node:stream';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { printable } from '../../base/names.ts';
import { holdingLastByte } from '../remote/direct-upload.ts';
import { streamOf } from '../remote/exchange.ts';
import type { Upload } from '../remote/file-server.ts';
import { type Control, toWire } from './control.ts';

/** FTP has no dependable way to stop a transfer, so an abort, or a failure on this side, ends the connection. */
async function transfer(
  control: Control,
  action: string,
  signal: AbortSignal,
  run: (fail: (error: unknown) => void) => Promise<unknown>,
): Promise<void> {
  const failed = new AbortController();
  const stop = AbortSignal.any([signal, failed.signal]);
  const hangUp = (): void => control.close();
  stop.throwIfAborted();
  stop.addEventListener('abort', hangUp);
  try {
    await run((error) => failed.abort(error));
  } catch (error) {
    throw stop.aborted ? stop.reason : control.faultOf(error, action);
  } finally {
    stop.removeEventListener('abort', hangUp);
  }
  stop.throwIfAborted();
}

export async function retrieve(
  control: Control,
  path: string,
  offset: number,
  deliver: (chunk: Buffer) => Promise<void>,
  signal: AbortSignal,
): Promise<void> {
  const action = `read ${printable(path)}`;
  // Where the server allows no restart, the start is fetched again and dropped.
  const restarts =
    offset > 0 && (await control.call(action, (client) => client.sendIgnoringError(`REST ${offset}`))).code < 400;
  const start = restarts ? offset : 0;
  let position = start;
  await transfer(control, action, signal, (fail) => {
    const sink = new Writable({
      highWaterMark: 1024 * 1024,
      write(chunk: Buffer, _encoding, done) {
        const wanted = chunk.subarray(Math.max(0, offset - position));
        position += chunk.length;
        if (wanted.length === 0) done();
        else deliver(wanted).then(() => done(), fail);
      },
    });
    return control.client.downloadTo(
      sink.on('error', () => {}),
      toWire(path),
      start,
    );
  });
}

/** Hangs up if the file goes on behind those bytes. */
export async function peekAt(control: Control, path: string, position: number, length: number): Promise<Buffer> {
  const enough = new AbortController();
  let bytes = Buffer.alloc(0);
  const deliver = async (chunk: Buffer): Promise<void> => {
    bytes = Buffer.concat([bytes, chunk]);
    if (bytes.length > length) enough.abort();
  };
  await retrieve(control, path, position, deliver, enough.signal).catch((error: unknown) => {
    if (!enough.signal.aborted) throw error;
  });
  return bytes.subarray(0, length);
}

export async function store(control: Control, path: string, upload: Upload): Promise<void> {
  const { offset, mode, checkpointEvery, direct, signal } = upload;
  const { client } = control;
  let recording: Promise<void> | undefined;
  let over = false;

  // The library starts to read once the server has accepted the command.
  async function* withCheckpoints(fail: (error: unknown) => void): AsyncGenerator<Buffer> {
    let [sent, checkpointed] = [offset, offset];
    try {
      recording = upload.onOpened?.();
      await recording;
      await control.secured;
      // Ended from within one of its own events, TLS would not say goodbye.
      await nextTurn();
      const beforeLastByte = async (): Promise<void> => {
        if (!over) recording = direct?.beforeLastByte();
        await recording;
      };
      for await (const chunk of direct ? holdingLastByte(upload.chunks, beforeLastByte) : upload.chunks) {
        yield chunk;
        sent += chunk.length;
        if (over || checkpointEvery === 0 || sent - checkpointed < checkpointEvery) continue;
        checkpointed = sent;
        recording = upload.onCheckpoint(sent);
        await recording;
      }
    } catch (error) {
      if (!over) fail(error);
    }
  }

  try {
    // REST rather than APPE: if the broken attempt is still writing over there, both write the same bytes.
    control.restartAt = offset;
    await transfer(control, `write ${printable(path)}`, signal, (fail) =>
      client.uploadFrom(streamOf(withCheckpoints(fail)), toWire(path)),
    );
  } finally {
    over = true;
    control.restartAt = 0;
    await recording?.catch(() => {});
  }
  if (mode === undefined) return;
  const line = `SITE CHMOD ${mode.toString(8).padStart(3, '0')} ${toWire(path)}`;
  await control
    .call(`set the permissions of ${printable(path)}`, () => client.send(line))
    .catch((error: unknown) => {
      // A direct upload is delivered by now, and may have been taken.
      if (!direct) throw error;
    });
}
