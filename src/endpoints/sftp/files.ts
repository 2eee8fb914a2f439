import type { Stats } from 'ssh2';
import { printable } from '../../base/names.ts';
import { unlessRefused } from '../remote/file-server.ts';
import { inBackground } from '../remote/waiting.ts';
import type { Channel, Reply, Session } from './session.ts';

const COPY_SLICE = 64 * 1024 * 1024;
const FSYNC = 'fsync@openssh.com';

export const OPEN = { read: 0x01, write: 0x02, create: 0x08, truncate: 0x10 };

export interface OpenFile {
  session: Session;
  channel: Channel;
  path: string;
  handle: Buffer;
  /** One request about this file. */
  call<T = void>(send: (sftp: Channel, reply: Reply<T>) => void): Promise<T>;
}

export async function openFile(
  session: Session,
  path: string,
  flags: number,
  { mode, channel = session.channel }: { mode?: number | undefined; channel?: Channel | undefined } = {},
): Promise<OpenFile> {
  const action = `${flags & OPEN.write ? 'write' : 'read'} ${printable(path)}`;
  const call: OpenFile['call'] = (send) => session.call(action, send, channel);
  const handle = await call<Buffer>((sftp, reply) => sftp.open(path, flags, mode === undefined ? {} : { mode }, reply));
  return { session, channel, path, handle, call };
}

export function closeFile({ call, handle }: OpenFile): Promise<void> {
  return call((sftp, reply) => sftp.close(handle, reply));
}

/**
 * For a transfer that did not come to its end. Many servers take a close for "uploaded" or "fetched", and SFTP has no
 * other word for giving up than to hang up. OpenSSH makes no difference between the two.
 */
export function abandonFile(file: OpenFile): void {
  if (file.session.isOpenSsh) inBackground(closeFile(file));
  else file.session.spent = true;
}

export function statsOf({ call, handle }: OpenFile): Promise<Stats> {
  return call((sftp, reply) => sftp.fstat(handle, reply));
}

/** Where the server can. */
export async function syncFile({ session, call, handle }: OpenFile): Promise<void> {
  if (session.has(FSYNC)) await call((sftp, reply) => sftp.ext_openssh_fsync(handle, reply));
}

/** Syncs through a handle that only reads, whose close nobody takes for an upload. False if there can be none. */
export async function syncPath(session: Session, path: string, channel?: Channel): Promise<boolean> {
  const file = session.has(FSYNC) && (await openFile(session, path, OPEN.read, { channel }).catch(unlessRefused));
  if (!file) return false;
  try {
    await syncFile(file);
    return true;
  } finally {
    inBackground(closeFile(file));
  }
}

type Copying = Channel & {
  ext_copy_data(from: Buffer, at: number, length: number, to: Buffer, toAt: number, reply: () => void): void;
};

/** Copies a file within the server, in slices that each end well within the time-out. Gives its size. */
export async function copyInto(target: OpenFile, position: number, path: string): Promise<number> {
  const source = await openFile(target.session, path, OPEN.read);
  try {
    const { size } = await statsOf(source);
    for (let at = 0; at < size; at += COPY_SLICE) {
      const length = Math.min(COPY_SLICE, size - at);
      await target.call((sftp, reply) =>
        (sftp as Copying).ext_copy_data(source.handle, at, length, target.handle, position + at, reply),
      );
    }
    return size;
  } finally {
    inBackground(closeFile(source));
  }
}
