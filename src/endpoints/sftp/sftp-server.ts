import { posix } from 'node:path';
import type { Stats } from 'ssh2';
import { isFault } from '../../base/fault.ts';
import { nameToBytes, printable } from '../../base/names.ts';
import type { PartnerSettings } from '../../model/settings.ts';
import { addressOf, locate, pathAsText, placeOf } from '../remote/address.ts';
import type { FileServer } from '../remote/file-server.ts';
import { unlessMissing, withOneView } from '../remote/looking.ts';
import { Pool } from '../remote/pool.ts';
import { downloadOf, peekInto } from './download.ts';
import { listOf, statOf } from './entries.ts';
import { copyInto, syncPath } from './files.ts';
import { Session } from './session.ts';
import { fillFile, uploadFile } from './upload.ts';

// Well below the number of open files that servers allow a session.
const CALLS_PER_CONNECTION = 32;
/** An upload that fills a channel's window. */
const LARGE = 2 * 1024 * 1024;

export function sftpServer(partner: PartnerSettings): FileServer {
  const address = addressOf(partner);
  const { who } = address;
  const pool = new Pool({
    limit: partner.connections,
    share: CALLS_PER_CONNECTION,
    connect: () => Session.open(partner, address),
  });
  // Urgent, as are downloads: they never wait for another call, while the uploads that fill a connection may wait for them.
  const briefly = <T>(work: (session: Session) => Promise<T>): Promise<T> =>
    pool.use(work, undefined, { urgent: true });

  let isOpenSsh = false;

  return withOneView({
    who,
    place: placeOf(address),
    settings: partner,
    locate: (path) => pathAsText(locate(address, path), who),
    spell: (name) => nameToBytes(name).toString(),
    stat: (path, links) => briefly((session) => statOf(session, path, links ? 'stat' : 'lstat')),
    list: (folder, only) =>
      briefly((session) => {
        isOpenSsh = session.isOpenSsh;
        return listOf(session, folder, only);
      }),
    listsExactly: () => isOpenSsh,
    download: (path, download) => downloadOf(pool, path, download),
    peek: (path, positions, length) => briefly((session) => peekInto(session, path, positions, length)),
    mostPeeks: 64,
    // Beyond a checkpoint the file may have holes: writes are pipelined and were not synced.
    resumeOffset: (checkpointed, size) => (size >= checkpointed ? checkpointed : 0),
    write: (path, upload) =>
      pool.use((session) => uploadFile(session, path, upload, partner.streams), upload.signal, {
        large: (upload.size ?? 0) > LARGE,
      }),
    concatenate: ([first = '', ...rest], into) =>
      pool.use(async (session) => {
        if (!session.has('copy-data')) return false;
        const { mode } = await session.call<Stats>(`read ${printable(first)}`, (sftp, reply) =>
          sftp.stat(first, reply),
        );
        await fillFile(session, into, { offset: 0, mode: mode & 0o777 }, async ([file]) => {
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
        await syncFolder(session, posix.dirname(to));
      }),
    syncFolder: (path) => briefly((session) => syncFolder(session, path)),
    remove: (path) =>
      briefly((session) => session.call(`remove ${printable(path)}`, (sftp, reply) => sftp.unlink(path, reply))).then(
        () => true,
        (error: unknown) => unlessMissing(error) ?? false,
      ),
    makeFolder: (path) =>
      briefly((session) =>
        session.call(`create the folder ${printable(path)}`, (sftp, reply) => sftp.mkdir(path, reply)),
      ),
    probe: () => briefly((session) => session.check()),
    close: async () => pool.close(),
  });
}

/** Not every server lets a folder be opened. */
async function syncFolder(session: Session, path: string): Promise<void> {
  await syncPath(session, path).catch((error: unknown) => {
    if (!isFault(error)) throw error;
  });
}
