import { posix } from 'node:path';
import type { FileEntryWithStats, Stats } from 'ssh2';
import { isFault } from '../../base/fault.ts';
import { nameFromBytes, printable } from '../../base/names.ts';
import type { PartnerSettings } from '../../model/settings.ts';
import { type FileVersion, sameStamp } from '../../model/work.ts';
import type { Endpoint, Entry, ReadOptions, Source } from '../endpoint.ts';
import { addressOf, locate, pathAsText, placeOf, unusableName } from '../remote/address.ts';
import { changedFault, readableVersion, remoteVersion, sourceOf } from '../remote/download.ts';
import type { FileServer } from '../remote/file-server.ts';
import { fileServerEndpoint } from '../remote/file-server-endpoint.ts';
import { Pool } from '../remote/pool.ts';
import { inBackground, untilAborted } from '../remote/waiting.ts';
import { type Channel, type Reply, Session } from './session.ts';
import {
  closeFile,
  copyInto,
  OPEN,
  type OpenFile,
  openFile,
  readChunks,
  syncPath,
  writeChunks,
  writeFile,
} from './transfer.ts';

// Well below the number of open files that servers allow a session.
const CALLS_PER_CONNECTION = 16;

export function sftpEndpoint(partner: PartnerSettings): Endpoint {
  return fileServerEndpoint(sftpServer(partner));
}

export function sftpServer(partner: PartnerSettings): FileServer {
  const address = addressOf(partner);
  const { who } = address;
  const pool = new Pool({
    limit: partner.connections,
    share: CALLS_PER_CONNECTION,
    connect: () => Session.open(partner, address),
  });

  // Urgent, as are downloads: they never wait for another call, while the uploads that fill a connection may wait for them.
  const request = <T = void>(verb: string, path: string, send: (sftp: Channel, reply: Reply<T>) => void): Promise<T> =>
    pool.use((session) => session.call(`${verb} ${printable(path)}`, send), undefined, true);

  async function stat(path: string, how: 'stat' | 'lstat' = 'lstat'): Promise<Entry | undefined> {
    const stats = await request<Stats>('look at', path, (sftp, reply) => sftp[how](path, reply)).catch(unlessMissing);
    return stats && entryOf(posix.basename(path), stats);
  }

  async function read(path: string, { offset = 0, noFollow, signal }: ReadOptions): Promise<Source> {
    const entry = await stat(path, noFollow ? 'lstat' : 'stat');
    // That is what a listing shows for bytes that are not UTF-8.
    if (!entry && path.includes('\ufffd')) throw unusableName(path, who, 'it is not valid UTF-8. Rename the file');
    const version = readableVersion(entry, path, who);
    return sourceOf(version, chunksOf(path, version, offset, signal));
  }

  async function* chunksOf(
    path: string,
    version: FileVersion,
    offset: number,
    signal: AbortSignal,
  ): AsyncGenerator<Buffer> {
    const { connection, release } = await pool.acquire(signal, true);
    let file: OpenFile | undefined;
    try {
      file = await untilAborted(openFile(connection, path, OPEN.read), signal);
      let position = offset;
      for await (const chunk of readChunks(file, offset, version.size, signal)) {
        position += chunk.length;
        yield chunk;
      }
      // Before the close, at which a mailbox may remove what has been fetched.
      const now = await stat(path, 'stat');
      if (position < version.size || (now && !sameStamp(now.version, version))) throw changedFault(path, who);
    } finally {
      if (file) inBackground(closeFile(file));
      release();
    }
  }

  return {
    who,
    place: placeOf(address),
    locate: (path) => pathAsText(locate(address, path), who),
    stat,
    read,
    async list(folder) {
      const found = await request<FileEntryWithStats[]>('list', folder, (sftp, reply) => sftp.readdir(folder, reply));
      // A name with a slash could lead a copy out of its target folder.
      return found.filter(({ filename }) => /^[^/]+$/.test(filename)).map((each) => entryOf(each.filename, each.attrs));
    },
    // Beyond a checkpoint the file may have holes: writes are pipelined and were not synced.
    resumeOffset: ({ offset }, size) => (size >= offset ? offset : 0),
    write: (path, upload) =>
      pool.use((session) => writeFile(session, path, upload, (file) => writeChunks(file, upload)), upload.signal),
    concatenate: ([first = '', ...rest], into) =>
      pool.use(async (session) => {
        if (!session.has('copy-data')) return false;
        const { mode } = await session.call<Stats>(`read ${printable(first)}`, (sftp, reply) =>
          sftp.stat(first, reply),
        );
        await writeFile(session, into, { offset: 0, mode: mode & 0o777 }, async (file) => {
          let position = 0;
          for (const path of [first, ...rest]) position += await copyInto(file, position, path);
        });
        return true;
      }),
    rename: (from, to, replace) =>
      pool.use(async (session) => {
        const how = replace && session.has('posix-rename@openssh.com') ? 'ext_openssh_rename' : 'rename';
        await session.call(`rename ${printable(from)} to ${printable(to)}`, (sftp, reply) =>
          sftp[how](from, to, reply),
        );
        // Not every server lets a folder be opened.
        await syncPath(session, posix.dirname(to), OPEN.read).catch((error: unknown) => {
          if (!isFault(error)) throw error;
        });
      }),
    remove: (path) => request('remove', path, (sftp, reply) => sftp.unlink(path, reply)).catch(unlessMissing),
    makeFolder: (path) => request('create the folder', path, (sftp, reply) => sftp.mkdir(path, reply)),
    probe: () => pool.use((session) => session.check(), undefined, true),
    close: async () => pool.close(),
  };
}

function entryOf(name: string, stats: Stats): Entry {
  return {
    name: nameFromBytes(Buffer.from(name)),
    type: stats.isFile() ? 'file' : stats.isDirectory() ? 'folder' : 'other',
    version: remoteVersion(stats.size ?? 0, new Date(stats.mtime * 1000)),
  };
}

function unlessMissing(error: unknown): undefined {
  if (!isFault(error, 'missing')) throw error;
  return undefined;
}
