import type { Stats } from 'ssh2';
import { giveBackChunk } from '../../base/chunk-pool.ts';
import { isFault } from '../../base/fault.ts';
import { printable } from '../../base/names.ts';
import type { Upload } from '../remote/file-server.ts';
import { inBackground, untilAborted } from '../remote/waiting.ts';
import { sendWrite } from './direct-write.ts';
import type { Channel, Session } from './session.ts';

// Twice the window of an SSH channel, so that the window and never a round trip sets the pace.
const IN_FLIGHT = 4 * 1024 * 1024;
const MOST_REQUESTS = 128;
const COPY_SLICE = 64 * 1024 * 1024;
const FSYNC = 'fsync@openssh.com';

export const OPEN = { read: 0x01, write: 0x02, create: 0x08, truncate: 0x10 };

export interface OpenFile {
  session: Session;
  path: string;
  /** Completes "Cannot ...". */
  action: string;
  handle: Buffer;
}

export async function openFile(session: Session, path: string, flags: number, mode?: number): Promise<OpenFile> {
  const action = `${flags & OPEN.write ? 'write' : 'read'} ${printable(path)}`;
  const attributes = mode === undefined ? {} : { mode };
  const handle = await session.call<Buffer>(action, (sftp, reply) => sftp.open(path, flags, attributes, reply));
  return { session, path, action, handle };
}

export function closeFile({ session, action, handle }: OpenFile): Promise<void> {
  return session.call(action, (sftp, reply) => sftp.close(handle, reply));
}

export function statsOf({ session, action, handle }: OpenFile): Promise<Stats> {
  return session.call(action, (sftp, reply) => sftp.fstat(handle, reply));
}

/** Opens a file, writes it through `fill`, and syncs and closes it. Gives its size. */
export async function writeFile(
  session: Session,
  path: string,
  { offset, mode }: Pick<Upload, 'offset' | 'mode'>,
  fill: (file: OpenFile) => Promise<void>,
): Promise<number> {
  // Its owner must be able to open it again for a resume.
  const flags = OPEN.write | OPEN.create | (offset === 0 ? OPEN.truncate : 0);
  const file = await openFile(session, path, flags, mode === undefined ? undefined : mode | 0o600);
  const { action, handle } = file;
  try {
    await fill(file);
    if (mode !== undefined) await session.call(action, (sftp, reply) => sftp.fchmod(handle, mode, reply));
    if (session.has(FSYNC)) await session.call(action, (sftp, reply) => sftp.ext_openssh_fsync(handle, reply));
  } catch (error) {
    inBackground(closeFile(file));
    throw error;
  }
  // Servers that keep files in an object store know the size only after the close.
  await closeFile(file);
  return (await session.call<Stats>(action, (sftp, reply) => sftp.stat(path, reply))).size;
}

export async function writeChunks(file: OpenFile, upload: Upload): Promise<void> {
  const { session, action, handle } = file;
  const { checkpointEvery, signal } = upload;
  const writes: { done: Promise<unknown>; end: number; lastOf?: Buffer }[] = [];
  let sent = upload.offset;
  let confirmed = sent;
  let checkpointed = sent;
  let checkpointing: Promise<void> = Promise.resolve();

  async function confirmOldest(): Promise<void> {
    const { done, end, lastOf } = writes.shift() as (typeof writes)[number];
    await done;
    if (lastOf) giveBackChunk(lastOf);
    confirmed = end;
  }

  async function checkpoint(offset: number): Promise<void> {
    await syncPath(session, file.path, OPEN.write, await session.sideChannel(), file);
    await upload.onCheckpoint({ offset });
  }

  try {
    for await (const chunk of upload.chunks) {
      for (let at = 0; at < chunk.length; at += session.writeSize) {
        signal.throwIfAborted();
        const request = { handle, position: sent, data: chunk.subarray(at, at + session.writeSize) };
        while (writes.length > 0 && session.isCrowded(request)) await confirmOldest();
        const done = session.call(action, (sftp, reply) => sendWrite(sftp, request, reply));
        sent += request.data.length;
        const isLast = at + session.writeSize >= chunk.length;
        writes.push({ done: inBackground(done), end: sent, lastOf: isLast ? chunk : undefined });
        while (sent - confirmed > IN_FLIGHT || writes.length > MOST_REQUESTS) await confirmOldest();
      }
      if (checkpointEvery > 0 && confirmed - checkpointed >= checkpointEvery) {
        await checkpointing;
        checkpointed = confirmed;
        checkpointing = inBackground(checkpoint(confirmed));
      }
    }
    while (writes.length > 0) await confirmOldest();
  } finally {
    // No checkpoint may be recorded after the step has ended.
    await checkpointing.catch(() => {});
  }
  await checkpointing;
}

/**
 * Syncs a file or a folder, where the server can. On a side channel the disk works while the writes go on.
 * `opened` is used instead if the path cannot be opened a second time.
 */
export async function syncPath(
  session: Session,
  path: string,
  flags: number,
  channel?: Channel,
  opened?: OpenFile,
): Promise<void> {
  if (!session.has(FSYNC)) return;
  const action = `sync ${printable(path)}`;
  const sync = (handle: Buffer, on?: Channel): Promise<void> =>
    session.call(action, (sftp, reply) => sftp.ext_openssh_fsync(handle, reply), on);
  let handle: Buffer;
  try {
    handle = await session.call<Buffer>(action, (sftp, reply) => sftp.open(path, flags, reply), channel);
  } catch (error) {
    if (isFault(error, 'unreachable') || !opened) throw error;
    return sync(opened.handle);
  }
  try {
    await sync(handle, channel);
  } finally {
    inBackground(session.call(action, (sftp, reply) => sftp.close(handle, reply), channel));
  }
}

/** The bytes from `offset` up to `size`, or fewer if the file has shrunk. */
export async function* readChunks(
  file: OpenFile,
  offset: number,
  size: number,
  signal: AbortSignal,
): AsyncGenerator<Buffer> {
  const reads: Promise<Buffer>[] = [];
  let asked = offset;
  for (let given = offset; given < size; ) {
    signal.throwIfAborted();
    while (asked < size && asked - given < IN_FLIGHT && reads.length < MOST_REQUESTS) {
      const length = Math.min(file.session.readSize, size - asked);
      reads.push(inBackground(readFully(file, asked, length)));
      asked += length;
    }
    const chunk = await untilAborted(reads.shift() as Promise<Buffer>, signal);
    if (chunk.length < Math.min(file.session.readSize, size - given)) return;
    given += chunk.length;
    yield chunk;
  }
}

/** A server may answer with less than was asked for, anywhere in a file. */
async function readFully({ session, action, handle }: OpenFile, position: number, length: number): Promise<Buffer> {
  const buffer = Buffer.allocUnsafe(length);
  let filled = 0;
  while (filled < length) {
    const count = await session.call<number>(action, (sftp, reply) =>
      sftp.read(handle, buffer, filled, length - filled, position + filled, reply),
    );
    if (!count) break;
    filled += count;
  }
  return buffer.subarray(0, filled);
}

type Copying = Channel & {
  ext_copy_data(from: Buffer, at: number, length: number, to: Buffer, toAt: number, reply: () => void): void;
};

/** Copies a file within the server, in slices that each end well within the time-out. Gives its size. */
export async function copyInto(target: OpenFile, position: number, path: string): Promise<number> {
  const { session, action } = target;
  const source = await openFile(session, path, OPEN.read);
  try {
    const { size } = await statsOf(source);
    for (let at = 0; at < size; at += COPY_SLICE) {
      const length = Math.min(COPY_SLICE, size - at);
      await session.call(action, (sftp, reply) =>
        (sftp as Copying).ext_copy_data(source.handle, at, length, target.handle, position + at, reply),
      );
    }
    return size;
  } finally {
    inBackground(closeFile(source));
  }
}
