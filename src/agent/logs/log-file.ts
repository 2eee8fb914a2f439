import { constants } from 'node:fs';
import { type FileHandle, open } from 'node:fs/promises';
import { errorCode, Fault, systemFault } from '../../base/fault.ts';
import { encodingOf } from './lines.ts';

const { O_RDONLY, O_NONBLOCK = 0 } = constants;
/** A compressed file is read forwards, and this much is kept behind the last read, which the next may overlap. */
const KEPT_BEHIND = 4096;
const SCAN_BYTES = 1024 * 1024;

/** An open log, which stays readable when it is renamed or deleted. */
export interface LogFile {
  inode: string;
  stat(): Promise<{ size: number; mtimeMs: number }>;
  /** Where its text ends: some writers fill a file of zeros from the front. Infinity if it is compressed. */
  written(size: number): Promise<number>;
  /** Short at the end of the file. */
  read(offset: number, length: number): Promise<Buffer>;
  close(): Promise<void>;
}

/** Undefined if there is none. */
export async function openLog(path: string): Promise<LogFile | undefined> {
  let handle: FileHandle | undefined;
  try {
    // Without O_NONBLOCK, opening a pipe would wait for ever.
    handle = await open(path, O_RDONLY | O_NONBLOCK);
    const stats = await handle.stat({ bigint: true });
    if (!stats.isFile()) throw new Fault('not-a-file', `Cannot read ${path}: it is not a regular file`);
    const file = handle;
    const isCompressed = path.endsWith('.gz');
    const read = isCompressed ? compressedReader(file) : plainReader(file);
    const refuse = (error: unknown): never => {
      throw systemFault(error, `read ${path}`);
    };
    return {
      inode: String(stats.ino),
      stat: () => file.stat().catch(refuse),
      written: async (size) => (isCompressed ? Infinity : writtenLength(file, size).catch(refuse)),
      read: (offset, length) => read(offset, length).catch(refuse),
      close: () => file.close().catch(() => {}),
    };
  } catch (error) {
    await handle?.close();
    if (errorCode(error) === 'ENOENT') return undefined;
    throw systemFault(error, `read ${path}`);
  }
}

async function writtenLength(file: FileHandle, size: number): Promise<number> {
  const read = plainReader(file);
  if (size < 2 || (await read(size - 2, 2)).some((byte) => byte !== 0)) return size;
  const [buffer, zeros] = [Buffer.allocUnsafe(SCAN_BYTES), Buffer.alloc(SCAN_BYTES)];
  for (let end = size; end > 0; end -= SCAN_BYTES) {
    const start = Math.max(0, end - SCAN_BYTES);
    const { bytesRead } = await file.read(buffer, 0, end - start, start);
    const block = buffer.subarray(0, bytesRead);
    if (block.equals(zeros.subarray(0, bytesRead))) continue;
    const length = start + block.findLastIndex((byte) => byte !== 0) + 1;
    // A character of UTF-16 may end in a zero.
    return encodingOf(await read(0, 2)) === 'bytes' ? length : length + (length % 2);
  }
  return 0;
}

function plainReader(file: FileHandle): LogFile['read'] {
  return async (offset, length) => {
    const { buffer, bytesRead } = await file.read(Buffer.allocUnsafe(length), 0, length, offset);
    return buffer.subarray(0, bytesRead);
  };
}

function compressedReader(file: FileHandle): LogFile['read'] {
  let chunks: AsyncIterator<Buffer> | undefined;
  let kept = Buffer.alloc(0);
  let keptFrom = 0;

  return async (offset, length) => {
    if (!chunks || offset < keptFrom) {
      chunks = unzipped(plainReader(file));
      kept = Buffer.alloc(0);
      keptFrom = 0;
    }
    while (keptFrom + kept.length < offset + length) {
      const { done, value } = await chunks.next();
      if (done) break;
      const spare = Math.min(Math.max(offset - KEPT_BEHIND - keptFrom, 0), kept.length);
      kept = Buffer.concat([kept.subarray(spare), value]);
      keptFrom += spare;
    }
    return kept.subarray(offset - keptFrom, offset - keptFrom + length);
  };
}

/** A damaged file ends where the damage begins: it will not mend, and must not hold up the files after it. */
async function* unzipped(read: LogFile['read']): AsyncGenerator<Buffer> {
  const [{ createGunzip }, { pipeline }] = await Promise.all([import('node:zlib'), import('node:stream')]);
  async function* packed(): AsyncGenerator<Buffer> {
    for (let at = 0, block = await read(0, 65_536); block.length > 0; block = await read(at, 65_536)) {
      at += block.length;
      yield block;
    }
  }
  try {
    yield* pipeline(packed(), createGunzip({ chunkSize: 65_536 }), () => {});
  } catch (error) {
    if (!errorCode(error)?.startsWith('Z_')) throw error;
  }
}
