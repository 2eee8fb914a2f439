import { posix } from 'node:path';
import { Fault, isFault } from '../../base/fault.ts';
import { printable } from '../../base/names.ts';
import type { Content, Endpoint, Staged, StageRequest } from '../endpoint.ts';
import { missingFault } from './download.ts';
import type { FileServer } from './file-server.ts';
import { finalPath } from './final-path.ts';
import { discardFiles, findFile, placesOf, publishFile, renameToFreeName } from './publishing.ts';
import { turnsByKey, untilAborted } from './waiting.ts';

const LEAST_CHECKPOINT = 1024 * 1024;

export function fileServerEndpoint(server: FileServer): Endpoint {
  const { locate, who, place } = server;
  const inTurn = turnsByKey();

  async function makeFolders(folder: string): Promise<void> {
    if (folder === '/' || folder === '.' || (await mayExist(folder))) return;
    await makeFolders(posix.dirname(folder));
    await server.makeFolder(folder).catch(async (error: unknown) => {
      if (!(await server.stat(folder))) throw error;
    });
  }

  /** A drop box may let one write into a folder that one may not look at. */
  async function mayExist(folder: string): Promise<boolean> {
    try {
      return (await server.stat(folder)) !== undefined;
    } catch (error) {
      if (isFault(error, 'unavailable')) return true;
      throw error;
    }
  }

  async function stage(request: StageRequest, content: Content): Promise<Staged> {
    const { token, ifExists, resume, mode, onCheckpoint, signal } = request;
    const path = await finalPath(request, (each) => server.stat(locate(each)), who);
    const { staged, target } = placesOf(locate(path), token);
    await makeFolders(posix.dirname(target));
    const offset = resume ? server.resumeOffset(resume, (await server.stat(staged))?.version.size ?? 0) : 0;
    signal.throwIfAborted();
    const upload = { offset, mode, checkpointEvery: checkpointInterval(request), onCheckpoint, signal };
    const written = await server.write(staged, { ...upload, chunks: content.from(offset) }).catch((error: unknown) => {
      if (!isFault(error) || !error.message.includes(printable(staged))) throw error;
      // The operator knows the file by its own name. And 'missing' would be taken to be about the source.
      const kind = error.kind === 'missing' ? 'unavailable' : error.kind;
      throw new Fault(
        kind,
        error.message.replace(printable(staged), () => printable(target)),
        { cause: error },
      );
    });
    const { size } = content.digest();
    if (written === size) return { path, token, ifExists, detail: { place } };
    await server.remove(staged);
    throw new Fault('unavailable', `Cannot write ${printable(target)} at ${who}: it holds ${written} of ${size} bytes`);
  }

  return {
    stat: async (path) => server.stat(locate(path)),
    list: async (folder) => server.list(locate(folder)),
    read: async (path, options) => untilAborted(server.read(locate(path), options), options.signal),
    stage: (request, content) => untilAborted(stage(request, content), request.signal),
    async publish({ path, token, ifExists }) {
      const places = placesOf(locate(path), token);
      await inTurn(places.target, () => publishFile(server, places, ifExists));
    },
    async find({ path, token, ifExists, detail }) {
      const places = placesOf(locate(path), token);
      const found = await inTurn(places.target, () => findFile(server, places, ifExists));
      if (found !== 'gone') return found;
      const stagedAt = (detail as { place?: string } | undefined)?.place ?? place;
      return stagedAt === place && (await mayExist(posix.dirname(places.target))) ? 'gone' : 'elsewhere';
    },
    async discard(path, token) {
      try {
        await discardFiles(server, placesOf(locate(path), token));
      } catch (error) {
        // Nothing was written under a name that the protocol cannot carry.
        if (!isFault(error, 'invalid')) throw error;
      }
    },
    remove: async (path) => server.remove(locate(path)),
    async move(from, to) {
      const [source, target] = [locate(from), locate(to)];
      if (!(await server.stat(source))) throw missingFault('move', source, who);
      await makeFolders(posix.dirname(target));
      await inTurn(target, () => renameToFreeName(server, source, target));
    },
    probe: () => server.probe(),
    close: () => server.close(),
  };
}

/** At least 16 checkpoints to a file, so that a cut costs a small share of a middling file too. */
function checkpointInterval({ checkpointEvery, size = Number.POSITIVE_INFINITY }: StageRequest): number {
  return Math.min(checkpointEvery, Math.max(LEAST_CHECKPOINT, Math.ceil(size / 16)));
}
