import { createHash } from 'node:crypto';
import { Fault, isFault } from '../../base/fault.ts';
import { printable } from '../../base/names.ts';
import { type FileVersion, sameStamp } from '../../model/work.ts';
import { type ReadOptions, ResumeMismatch, type Source } from '../endpoint.ts';
import { unusableName } from './address.ts';
import { changedFault, readableVersion } from './download.ts';
import { CutListing, type FileServer, unlessRefused } from './file-server.ts';
import { listed } from './looking.ts';

export async function readFile(server: FileServer, path: string, options: ReadOptions): Promise<Source> {
  const { offset = 0, noFollow, signal } = options;
  const { who } = server;
  const entry =
    (await server.stat(path, noFollow ? undefined : 'follow')) ??
    // Some mailboxes show their files in listings only.
    (await listed(server, path).then(
      (found) => (found?.type === 'file' ? found : undefined),
      (error: unknown) => (error instanceof CutListing ? undefined : unlessRefused(error)),
    ));
  const version = readableVersion(entry, path, who);
  const download = server.download(path, { offset, size: version.size, signal });

  async function* chunks(): AsyncGenerator<Buffer> {
    let end = offset;
    try {
      for await (const chunk of download.chunks) {
        end += chunk.length;
        // A server may agree to start in the middle, and then send the whole file.
        if (offset > 0 && version.size > 0 && end > version.size) {
          throw new ResumeMismatch(
            'unavailable',
            `Cannot read the rest of ${printable(path)} at ${who}: too much came`,
          );
        }
        yield chunk;
      }
    } catch (error) {
      // That is what a listing shows for bytes that are not UTF-8.
      if (!isFault(error, 'missing') || !path.includes('\ufffd')) throw error;
      throw unusableName(path, who, 'it is not valid UTF-8. Rename the file');
    }
    // A mailbox may have withdrawn the file by now, so a failed look must not cost the bytes.
    const now = await download.lookAgain().catch((error: unknown) => {
      if (!isFault(error)) throw error;
      return undefined;
    });
    if (now && hasChanged(version, now.version, end)) throw changedFault(path, who);
    if (end >= version.size) return;
    throw new Fault('unavailable', `Cannot read ${printable(path)} at ${who}: it sent ${end} of ${version.size} bytes`);
  }

  return { version, chunks: chunks(), close: async () => download.close() };
}

function hasChanged(before: FileVersion, after: FileVersion, sizeRead: number): boolean {
  if (sameStamp(before, after)) return false;
  const emptied = after.size === 0 && sizeRead === before.size;
  const sizeLearnt = before.size === 0 && after.size === sizeRead && after.mtime === before.mtime;
  return !emptied && !sizeLearnt;
}

/** The SHA-256 of a file of our own, or undefined if the server does not let it be read. */
export async function hashOf(server: FileServer, path: string, size: number): Promise<string | undefined> {
  const hash = createHash('sha256');
  const download = server.download(path, { offset: 0, size, signal: new AbortController().signal });
  try {
    for await (const chunk of download.chunks) hash.update(chunk);
    return hash.digest('hex');
  } catch (error) {
    return unlessRefused(error);
  } finally {
    download.close();
  }
}
