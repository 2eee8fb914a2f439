import { Writable } from 'node:stream';
import { Fault, isFault } from '../../base/fault.ts';
import { printable } from '../../base/names.ts';
import type { PartnerSettings } from '../../model/settings.ts';
import { sameStamp } from '../../model/work.ts';
import type { Endpoint, EndpointContext, ReadOptions, Source } from '../endpoint.ts';
import { addressOf, locate, placeOf, unusableName } from '../remote/address.ts';
import { changedFault, download, type Fetch, readableVersion, sourceOf } from '../remote/download.ts';
import { streamOf } from '../remote/exchange.ts';
import type { Upload } from '../remote/file-server.ts';
import { fileServerEndpoint } from '../remote/file-server-endpoint.ts';
import { Pool } from '../remote/pool.ts';
import { started } from '../remote/waiting.ts';
import { Control, toWire } from './control.ts';
import { listOf, statOf } from './entries.ts';

export function ftpEndpoint(partner: PartnerSettings, { state }: EndpointContext): Endpoint {
  const address = addressOf(partner);
  const { who } = address;
  const pool = new Pool({ limit: partner.connections, share: 1, connect: () => Control.open(partner, address) });
  const command = (action: string, ...lines: string[]): Promise<void> =>
    pool.use((control) =>
      control.call(action, async (client) => {
        for (const line of lines) await client.send(toWire(line));
      }),
    );

  async function read(path: string, { offset = 0, signal }: ReadOptions): Promise<Source> {
    const version = readableVersion(await pool.use((control) => statOf(control, path), signal), path, who);
    const fetch: Fetch<Control> = async (control, deliver, stop) => {
      const end = offset < version.size ? await retrieve(control, path, offset, deliver, stop) : offset;
      const now = await statOf(control, path);
      // A mailbox may remove a file as soon as it has been fetched.
      if (now && !sameStamp(now.version, version)) throw changedFault(path, who);
      if (end === version.size) return;
      const cause = `it sent ${end} of ${version.size} bytes`;
      throw new Fault('unavailable', `Cannot read ${printable(path)} at ${who}: ${cause}`);
    };
    return sourceOf(version, download(pool, state, signal, fetch));
  }

  async function write(path: string, upload: Upload): Promise<number> {
    const { chunks, end } = await started(upload.chunks);
    return pool.use((control) => store(control, path, { ...upload, chunks }), upload.signal).finally(end);
  }

  return fileServerEndpoint({
    who,
    place: placeOf(address),
    read,
    write,
    locate(path) {
      if (/[\r\n]/.test(path)) throw unusableName(path, who, 'FTP cannot carry a line break. Rename the file');
      // Servers drop a leading space, and take "~" for a home folder.
      return locate(address, path).replace(/^[ ~]/, './$&');
    },
    stat: (path) => pool.use((control) => statOf(control, path)),
    list: (folder) => pool.use((control) => listOf(control, folder)),
    // An upload is written from front to back, so all that arrived is good.
    resumeOffset: (_checkpoint, size) => size,
    rename: (from, to) => command(`rename ${printable(from)} to ${printable(to)}`, `RNFR ${from}`, `RNTO ${to}`),
    remove: (path) =>
      command(`remove ${printable(path)}`, `DELE ${path}`).catch(async (error: unknown) => {
        // One reply stands for both "not there" and "not allowed".
        if (!isFault(error, 'unavailable') || (await pool.use((control) => statOf(control, path)))) throw error;
      }),
    makeFolder: (path) => command(`create the folder ${printable(path)}`, `MKD ${path}`),
    probe: () => pool.use((control) => control.check()),
    close: async () => pool.close(),
  });
}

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

/** Gives the offset at which the file ended. */
async function retrieve(
  control: Control,
  path: string,
  offset: number,
  deliver: (chunk: Buffer) => Promise<void>,
  signal: AbortSignal,
): Promise<number> {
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
  return position;
}

async function store(control: Control, path: string, upload: Upload): Promise<number> {
  const { offset, mode, checkpointEvery, signal } = upload;
  const { client } = control;
  const action = `write ${printable(path)}`;
  let recording: Promise<void> | undefined;
  let over = false;

  async function* withCheckpoints(fail: (error: unknown) => void): AsyncGenerator<Buffer> {
    let [sent, checkpointed] = [offset, offset];
    await control.secured;
    try {
      for await (const chunk of upload.chunks) {
        yield chunk;
        sent += chunk.length;
        if (over || checkpointEvery === 0 || sent - checkpointed < checkpointEvery) continue;
        checkpointed = sent;
        recording = upload.onCheckpoint({ offset: sent });
        await recording;
      }
    } catch (error) {
      if (!over) fail(error);
    }
  }

  try {
    // REST rather than APPE: if the broken attempt is still writing over there, both write the same bytes.
    control.restartAt = offset;
    await transfer(control, action, signal, (fail) => client.uploadFrom(streamOf(withCheckpoints(fail)), toWire(path)));
  } catch (error) {
    // The server may allow no restart. Without this file the next attempt starts over.
    if (offset > 0 && !control.closed) await control.call(action, () => client.remove(toWire(path), true));
    throw isFault(error, 'refused') && offset > 0 ? new Fault('unavailable', error.message) : error;
  } finally {
    over = true;
    control.restartAt = 0;
    await recording?.catch(() => {});
  }
  if (mode !== undefined) {
    const line = `SITE CHMOD ${mode.toString(8).padStart(3, '0')} ${toWire(path)}`;
    await control.call(`set the permissions of ${printable(path)}`, () => client.send(line));
  }
  const written = await statOf(control, path);
  if (written) return written.version.size;
  throw new Fault('unavailable', `Cannot ${action} at ${control.who}: the server took the file but does not show it`);
}
