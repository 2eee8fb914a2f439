import { giveBackChunk } from '../../base/chunk-pool.ts';
import { printable } from '../../base/names.ts';
import { holdingLastByte } from '../remote/direct-upload.ts';
import { ServerRefusal, type Upload, unlessRefused } from '../remote/file-server.ts';
import { inBackground } from '../remote/waiting.ts';
import { directness, sendWrite } from './direct-write.ts';
import { abandonFile, closeFile, OPEN, type OpenFile, openFile, statsOf, syncFile, syncPath } from './files.ts';
import type { Session } from './session.ts';

// A little over the window of an SSH channel, so that the window and never a round trip sets the pace.
const IN_FLIGHT_PER_STREAM = 2.5 * 1024 * 1024;
const REQUESTS_PER_STREAM = 128;
const DEFAULT_STREAMS = 4;
/** A smaller file is through before more channels are open. */
const LEAST_TO_SPLIT = 8 * 1024 * 1024;
/** What is in flight is lost at a cut, and should be a small share of the file. */
const BYTES_PER_STREAM = 16 * 1024 * 1024;
/** Nearer than this, one window is no limit. */
const FAR_MS = 5;

/** The handles of one file, each on a channel of its own. */
type Streams = [OpenFile, ...OpenFile[]];

export async function uploadFile(
  session: Session,
  path: string,
  upload: Upload,
  wanted: number | undefined,
): Promise<'whole' | 'in-parts'> {
  const count = streamsFor(session, upload, wanted);
  const used = await fillFile(session, path, upload, async (streams) => {
    if (upload.offset > 0) await checkKept(streams[0], upload.offset);
    await upload.onOpened?.();
    const joining = inBackground(addStreams(streams, count));
    const syncsAside = session.isOpenSsh && wanted !== 1;
    await writeChunks(streams, upload, syncsAside ? count : undefined).finally(() => joining.catch(() => {}));
  });
  return used > 1 && !session.isOpenSsh ? 'in-parts' : 'whole';
}

function streamsFor(session: Session, { size = 0, offset, direct }: Upload, wanted: number | undefined): number {
  if (direct || size - offset < LEAST_TO_SPLIT) return 1;
  const isWorthwhile = session.isOpenSsh && session.roundTripMs >= FAR_MS;
  return wanted ?? (isWorthwhile ? Math.min(DEFAULT_STREAMS, Math.ceil((size - offset) / BYTES_PER_STREAM)) : 1);
}

/** Opens a file, writes it through `fill`, and syncs and closes it. Gives the number of streams. */
export async function fillFile(
  session: Session,
  path: string,
  { offset, mode, direct }: Pick<Upload, 'offset' | 'mode' | 'direct'>,
  fill: (streams: Streams) => Promise<void>,
): Promise<number> {
  const flags = OPEN.write | (offset === 0 ? OPEN.create | OPEN.truncate : 0);
  // Its owner must be able to open it again.
  const file = await openFile(session, path, flags, { mode: mode === undefined ? undefined : mode | 0o600 });
  const streams: Streams = [file];
  try {
    await fill(streams);
    if (mode !== undefined) await file.call((sftp, reply) => sftp.fchmod(file.handle, mode, reply));
    await Promise.all(streams.map(syncFile));
  } catch (error) {
    if (!session.closed) await direct?.takeBack();
    streams.forEach(abandonFile);
    throw error;
  }
  await Promise.all(streams.map(closeFile));
  return streams.length;
}

/** Some servers empty a file whenever it is opened for writing. */
async function checkKept(file: OpenFile, offset: number): Promise<void> {
  const size = (await statsOf(file).catch(unlessRefused))?.size ?? offset;
  if (size < offset) throw new ServerRefusal('unavailable', `The server has emptied ${printable(file.path)}`);
}

/** Each joins as soon as it is open. The upload makes do with as many as the server allows. */
async function addStreams(streams: Streams, count: number): Promise<void> {
  const { session, path } = streams[0];
  const add = async (index: number): Promise<void> => {
    const channel = await session.sideChannel(index);
    const file = channel && (await openFile(session, path, OPEN.write, { channel }).catch(unlessRefused));
    if (file) streams.push(file);
  };
  await Promise.all(Array.from({ length: count - 1 }, (_, index) => add(index + 1)));
}

/** On `syncChannel`, the server's disk works while the writes go on. */
async function writeChunks(streams: Streams, upload: Upload, syncChannel: number | undefined): Promise<void> {
  const { session, path } = streams[0];
  const { checkpointEvery, signal, direct } = upload;
  const writes: { done: Promise<unknown>; end: number }[] = [];
  let sent = upload.offset;
  let confirmed = sent;
  let checkpointed = sent;
  let turn = 0;
  let checkpointing: Promise<void> = Promise.resolve();

  async function confirmOldest(): Promise<void> {
    const { done, end } = writes.shift() as (typeof writes)[number];
    await done;
    confirmed = end;
  }

  async function confirmAll(): Promise<void> {
    while (writes.length > 0) await confirmOldest();
  }

  /** The next stream whose window has room. Queueing for a window is the slower way. */
  async function streamFor(data: Buffer): Promise<OpenFile> {
    for (;;) {
      for (let tried = 0; tried < streams.length; tried++) {
        const file = streams[turn++ % streams.length] as OpenFile;
        const isCrowded = directness(file.channel, { handle: file.handle, position: sent, data }) === 'later';
        if (!isCrowded || writes.length === 0) return file;
      }
      await confirmOldest();
    }
  }

  async function checkpoint(offset: number): Promise<void> {
    const channel = syncChannel === undefined ? undefined : await session.sideChannel(syncChannel);
    const isSynced = channel && (await syncPath(session, path, channel));
    if (!isSynced) await Promise.all(streams.map(syncFile));
    await upload.onCheckpoint(offset);
  }

  const chunks = direct
    ? holdingLastByte(upload.chunks, () => confirmAll().then(direct.beforeLastByte))
    : upload.chunks;
  try {
    for await (const chunk of chunks) {
      for (let at = 0; at < chunk.length; at += session.writeSize) {
        signal.throwIfAborted();
        const data = chunk.subarray(at, at + session.writeSize);
        const { call, handle } = await streamFor(data);
        const request = { handle, position: sent, data };
        sent += data.length;
        writes.push({ done: inBackground(call((sftp, reply) => sendWrite(sftp, request, reply))), end: sent });
        const { length } = streams;
        while (sent - confirmed > length * IN_FLIGHT_PER_STREAM || writes.length > length * REQUESTS_PER_STREAM) {
          await confirmOldest();
        }
      }
      // Its bytes have been copied into requests.
      giveBackChunk(chunk);
      if (checkpointEvery > 0 && confirmed - checkpointed >= checkpointEvery) {
        await checkpointing;
        checkpointed = confirmed;
        checkpointing = inBackground(checkpoint(confirmed));
      }
    }
    await confirmAll();
  } finally {
    // No checkpoint may be recorded after the step has ended.
    await checkpointing.catch(() => {});
  }
  await checkpointing;
}
