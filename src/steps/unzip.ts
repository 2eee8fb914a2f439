import { isUtf8 } from 'node:buffer';
import { close, open } from 'node:fs';
import { promisify } from 'node:util';
import { crc32 } from 'node:zlib';
import { type Entry, fromFd, getFileNameLowLevel, type Options, type ZipFile } from 'yauzl';
import { errorCode, Fault, messageOf, systemFault } from '../base/fault.ts';
import { plural } from '../base/format.ts';
import { printable, systemPath, TEMPORARY_PREFIX } from '../base/names.ts';
import type { UnpackLimits } from '../model/steps.ts';
import { refuseExcess } from './limits.ts';
import { type Chunks, gathered } from './streams.ts';

export interface Member {
  /** Relative, with forward slashes, and never climbing. */
  path: string;
  size: number;
  mtime: Date;
  /** Throws at its end if the bytes are not the ones that were packed. */
  read(): Chunks;
}

export interface Archive {
  members: Member[];
  close(): void;
}

const [FILE, FOLDER, LINK] = [0o10, 0o04, 0o12];
const METHODS: Record<number, string> = { 9: 'Deflate64', 12: 'bzip2', 14: 'LZMA', 93: 'Zstandard', 95: 'XZ' };

/** Opens a zip archive on this host, and checks the names and the sizes of all its members. */
export async function openArchive(file: string, limits: UnpackLimits): Promise<Archive> {
  const archive = await openZipFile(file);
  try {
    if (archive.entryCount > limits.maxMembers) {
      const count = plural(archive.entryCount, 'member');
      throw new Fault('invalid', `The archive has ${count}, and the limit is ${limits.maxMembers} (maxMembers)`);
    }
    const files = new Map<string, Entry>();
    let size = 0;
    for await (const entry of archive.eachEntry()) {
      const path = checkedPath(entry);
      if (path === undefined) continue;
      if (files.has(path)) throw refusal(path, 'is in it twice');
      files.set(path, entry);
      // yauzl ends a member that grows past the size that is stated for it.
      size += entry.uncompressedSize;
    }
    refuseExcess(archive.fileSize, size, limits);
    for (const path of files.keys()) {
      for (let end = path.indexOf('/'); end > 0; end = path.indexOf('/', end + 1)) {
        if (files.has(path.slice(0, end))) throw refusal(path.slice(0, end), 'is both a file and a folder');
      }
    }
    const members = Array.from(files, ([path, entry]) => {
      const read = (): Chunks => readMember(archive, entry, path);
      return { path, size: entry.uncompressedSize, mtime: entry.getLastModDate(), read };
    });
    return { members, close: () => archive.close() };
  } catch (error) {
    archive.close();
    throw explained(error, '');
  }
}

async function openZipFile(file: string): Promise<ZipFile> {
  const fd = await promisify(open)(systemPath(file), 'r').catch((error: unknown) => {
    throw systemFault(error, `read ${file}`);
  });
  try {
    return await promisify<number, Options, ZipFile>(fromFd)(fd, { lazyEntries: true, decodeStrings: false });
  } catch (error) {
    close(fd, () => {});
    if (errorCode(error)) throw explained(error, '');
    throw new Fault('invalid', `It is not a zip archive, or it is damaged or cut short: ${messageOf(error)}`);
  }
}

/** Undefined for a folder. */
function checkedPath(entry: Entry): string | undefined {
  const { fileNameRaw, generalPurposeBitFlag, extraFields, compressionMethod } = entry;
  // Unix and macOS write UTF-8 without saying so.
  const flags = isUtf8(fileNameRaw) ? generalPurposeBitFlag | 0x800 : generalPurposeBitFlag;
  const name = getFileNameLowLevel(flags, fileNameRaw, extraFields, false);
  const parts = name.split('/').filter((part) => part !== '' && part !== '.');
  if (/^(\/|[a-z]:)/i.test(name) || parts.includes('..')) throw refusal(name, 'would leave its folder');
  const type = (entry.externalFileAttributes >>> 28) & 0o17;
  if (type === LINK) throw refusal(name, 'is a link');
  if (name.endsWith('/') || type === FOLDER) return undefined;
  // Info-ZIP gives what it reads from a pipe the pipe's type, and the name "-".
  if (type !== 0 && type !== FILE && entry.uncompressedSize === 0) throw refusal(name, 'is not a regular file');
  if (parts.length === 0 || name.includes('\0') || parts.some((part) => part.startsWith(TEMPORARY_PREFIX))) {
    throw refusal(name, 'has a name that cannot be used');
  }
  if (entry.isEncrypted()) throw refusal(name, 'has a password, which is not supported');
  if (compressionMethod !== 0 && compressionMethod !== 8) {
    const method = METHODS[compressionMethod] ?? `method ${compressionMethod}`;
    throw refusal(name, `is packed with ${method}, and only Deflate is supported`);
  }
  return parts.join('/');
}

async function* readMember(archive: ZipFile, entry: Entry, path: string): Chunks {
  let sum = 0;
  try {
    for await (const chunk of gathered(await archive.openReadStreamPromise(entry))) {
      sum = crc32(chunk, sum);
      yield chunk;
    }
  } catch (error) {
    throw explained(error, ` at ${printable(path)}`);
  }
  // yauzl does not compare it.
  if (sum !== entry.crc32) throw explained('its CRC is wrong', ` at ${printable(path)}`);
}

function refusal(name: string, cause: string): Fault {
  return new Fault('invalid', `The archive's member "${printable(name)}" ${cause}`);
}

function explained(error: unknown, place: string): unknown {
  if (error instanceof Fault || errorCode(error)?.match(/^E[A-Z]+$/)) return systemFault(error, 'read the archive');
  return new Fault('invalid', `The zip archive is damaged${place}: ${messageOf(error)}`);
}
