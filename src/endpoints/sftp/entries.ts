import { posix } from 'node:path';
import type { FileEntryWithStats, Stats } from 'ssh2';
import { nameFromBytes, printable } from '../../base/names.ts';
import type { Entry } from '../endpoint.ts';
import { remoteVersion } from '../remote/download.ts';
import { unlessRefused } from '../remote/file-server.ts';
import { unlessMissing } from '../remote/looking.ts';
import { inBackground } from '../remote/waiting.ts';
import type { Session } from './session.ts';

// Every attribute is optional in SFTP, and so are the bits of the permissions that tell a file from a folder.

const TYPE_BITS = 0o170000;
const EOF = 1;
const ASKED_AHEAD = 8;

export async function statOf(session: Session, path: string, how: 'stat' | 'lstat'): Promise<Entry | undefined> {
  const ask = (how: 'stat' | 'lstat'): Promise<Stats> =>
    session.call(`look at ${printable(path)}`, (sftp, reply) => sftp[how](path, reply));
  const stats = await ask(how).catch(unlessMissing);
  if (!stats) return undefined;
  return entryOf(posix.basename(path), typeByMode(stats) ?? (await typeWithoutMode(session, path)), stats);
}

export async function listOf(session: Session, folder: string, only?: string): Promise<Entry[]> {
  const entries: Entry[] = [];
  for (const each of await readFolder(session, folder)) {
    const { filename, attrs } = each;
    // A name with a slash could lead a copy out of its target folder.
    if (!/^[^/]+$/.test(filename) || filename !== (only ?? filename)) continue;
    const type = typeInListing(each) ?? ((await opensAsFolder(session, `${folder}/${filename}`)) ? 'folder' : 'file');
    entries.push(entryOf(filename, type, attrs));
  }
  return entries;
}

async function readFolder(session: Session, folder: string): Promise<FileEntryWithStats[]> {
  const action = `list ${printable(folder)}`;
  const handle = await session.call<Buffer>(action, (sftp, reply) => sftp.opendir(folder, reply));
  const next = (): Promise<FileEntryWithStats[] | undefined> =>
    inBackground(
      session.call(action, (sftp, reply) =>
        sftp.readdir(handle, (error, names) => reply((error as { code?: number })?.code === EOF ? null : error, names)),
      ),
    );
  // OpenSSH answers in order, a hundred names at a time, so it can be asked ahead.
  const asked = Array.from({ length: session.isOpenSsh ? ASKED_AHEAD : 1 }, next);
  const found: FileEntryWithStats[] = [];
  try {
    for (let names = await asked.shift(); names; names = await asked.shift()) {
      found.push(...names);
      asked.push(next());
    }
    return found;
  } finally {
    inBackground(session.call(action, (sftp, reply) => sftp.close(handle, reply)));
  }
}

function entryOf(name: string, type: Entry['type'], { size = 0, mtime }: Stats): Entry {
  return { name: nameFromBytes(Buffer.from(name)), type, version: remoteVersion(size, new Date(mtime * 1000)) };
}

function typeByMode(stats: Stats): Entry['type'] | undefined {
  if (!(stats.mode & TYPE_BITS)) return undefined;
  return stats.isFile() ? 'file' : stats.isDirectory() ? 'folder' : 'other';
}

function typeInListing({ attrs, longname }: FileEntryWithStats): Entry['type'] | undefined {
  const letter = /^([-dlbcps])[-rwxsStT]{9}/.exec(longname)?.[1];
  return (
    typeByMode(attrs) ??
    (letter === undefined ? undefined : letter === '-' ? 'file' : letter === 'd' ? 'folder' : 'other')
  );
}

async function typeWithoutMode(session: Session, path: string): Promise<Entry['type']> {
  if (!(await opensAsFolder(session, path))) return 'file';
  // Some servers open anything as a folder.
  const siblings = await readFolder(session, posix.dirname(path)).catch(unlessRefused);
  const found = siblings?.find(({ filename }) => filename === posix.basename(path));
  return (found && typeInListing(found)) ?? 'folder';
}

async function opensAsFolder(session: Session, path: string): Promise<boolean> {
  const action = `look at ${printable(path)}`;
  const handle = await session.call<Buffer>(action, (sftp, reply) => sftp.opendir(path, reply)).catch(unlessRefused);
  if (handle) inBackground(session.call(action, (sftp, reply) => sftp.close(handle, reply)));
  return handle !== undefined;
}
