import { posix } from 'node:path';
import { Fault, isFault } from '../../base/fault.ts';
import { printable } from '../../base/names.ts';
import type { Content, Endpoint, Finding, Json, Staged, StageRequest } from '../endpoint.ts';
import { advice, advised } from './advice.ts';
import { append, rewindAppend } from './append.ts';
import { directDetail, discardDirect, findDirect, uploadDirectly } from './direct-upload.ts';
import { missingFault } from './download.ts';
import { type FileServer, ServerRefusal, unlessRefused } from './file-server.ts';
import { finalPath, refuseAppend } from './final-path.ts';
import { folderMaker } from './folders.ts';
import { mayExist } from './looking.ts';
import { publishFaultOf, renameToFreeName, replace, settleAside } from './publishing.ts';
import { hashOf, readFile } from './reading.ts';
import { type StagedDetail, StagedUploads, stagedDetail } from './staged-upload.ts';
import { type Places, placesOf } from './temporary-name.ts';
import { turnsByKey, untilAborted } from './waiting.ts';

export function fileServerEndpoint(server: FileServer, state: string): Endpoint {
  const { locate, who, settings } = server;
  const inTurn = turnsByKey();
  const makeFolders = folderMaker(server);
  const uploads = new StagedUploads(server);

  const isTaken = (path: string): Promise<unknown> =>
    server.stat(locate(path)).catch((error: unknown) => {
      const text = 'A server that lets no file be looked at takes only "ifExists: replace", with "upload: direct"';
      throw error instanceof ServerRefusal ? advised(error, text) : error;
    });

  async function stage(request: StageRequest, content: Content): Promise<Staged> {
    const cut = directDetail(request.resume?.detail);
    if (cut) await discardDirect(server, cut);
    const path = await finalPath(request, isTaken, who);
    await makeFolders(posix.dirname(locate(path)));
    return uploads.stage({ ...request, path, resume: cut ? undefined : request.resume }, content);
  }

  async function stageDirectly(request: StageRequest, content: Content): Promise<Staged> {
    refuseAppend(request, who, 'a direct upload');
    if (request.resume) await discard(request.path, request.token, request.resume.detail);
    const path = await finalPath(request, isTaken, who);
    // A drop box may show no folders. If this one is really missing, the upload says so.
    await makeFolders(posix.dirname(locate(path))).catch(unlessRefused);
    return uploadDirectly(server, { ...request, path }, content);
  }

  async function publish({ path, token, ifExists, detail }: Staged): Promise<void> {
    const facts = stagedDetail(detail);
    const at = placesOf(locate(path), token, facts);
    if (facts.vanished) {
      const message = `Cannot publish ${printable(at.target)} at ${who}: it was not to be seen after its upload`;
      throw new Fault('missing', `${message}. ${advice.taken}`);
    }
    if (ifExists === 'append') await append(server, at, state);
    else if (ifExists === 'replace') await replace(server, at.staged, at);
    else await renameToFreeName(server, at.staged, at.target);
    uploads.release(at.staged, token);
  }

  /** Also undoes what a broken `publish` left half done. */
  async function find({ path, token, ifExists, detail }: Staged): Promise<Finding> {
    const facts = stagedDetail(detail);
    const at = placesOf(locate(path), token, facts);
    if (facts.vanished) return 'gone';
    if (ifExists === 'append') await rewindAppend(server, at);
    const size = await sizeIfOurs(at, token, facts);
    await settleAside(server, at, size !== undefined);
    if (size !== undefined) return size === (facts.size ?? size) ? 'waiting' : 'void';
    // The longer copy would have become the target.
    if (ifExists === 'append' && (await server.stat(at.joined))) return 'void';
    uploads.release(at.staged, token);
    const folder = posix.dirname(at.target);
    if ((facts.place ?? server.place) !== server.place || !(await mayExist(server, folder))) return 'elsewhere';
    await server.syncFolder?.(folder);
    return 'gone';
  }

  /** Under a shared name, the file may be that of a later upload. */
  async function sizeIfOurs({ staged }: Places, token: string, facts: StagedDetail): Promise<number | undefined> {
    const size = uploads.isAnothers(staged, token) ? undefined : (await server.stat(staged))?.version.size;
    if (size === undefined || facts.sha256 === undefined) return size;
    const isOurs = size === facts.size && ((await hashOf(server, staged, size)) ?? facts.sha256) === facts.sha256;
    return isOurs ? size : undefined;
  }

  async function discard(path: string, token: string, detail?: Json): Promise<void> {
    const direct = directDetail(detail);
    if (direct) return discardDirect(server, direct);
    if (detail === undefined && settings.upload === 'direct') return;
    const facts = detail === undefined ? { pattern: settings.temporaryName } : stagedDetail(detail);
    const at = placesOf(locate(path), token, facts);
    try {
      const isThere = (await sizeIfOurs(at, token, facts)) !== undefined;
      await settleAside(server, at, isThere);
      if (isThere) await server.remove(at.staged);
      for (const each of [at.used, at.joined]) if (await server.stat(each)) await server.remove(each);
    } catch (error) {
      // Where nothing may be looked at, there can be no more than the staged file.
      if (!(error instanceof ServerRefusal) || (await server.stat(at.staged).catch(unlessRefused))) throw error;
      if (!uploads.isAnothers(at.staged, token)) await server.remove(at.staged).catch(unlessRefused);
    } finally {
      uploads.release(at.staged, token);
    }
  }

  return {
    stat: async (path) => server.stat(locate(path)),
    list: async (folder) => server.list(locate(folder)),
    read: async (path, options) => untilAborted(readFile(server, locate(path), options), options.signal),
    stage(request, content) {
      // Two uploads under one name would mix their bytes.
      const direct = async (): Promise<Staged> => inTurn(locate(request.path), () => stageDirectly(request, content));
      return untilAborted(settings.upload === 'direct' ? direct() : stage(request, content), request.signal);
    },
    async publish(staged) {
      if (directDetail(staged.detail)) return;
      await inTurn(locate(staged.path), () => publish(staged)).catch((error) => Promise.reject(publishFaultOf(error)));
    },
    async find(staged) {
      const direct = directDetail(staged.detail);
      return direct ? findDirect(server, direct) : inTurn(locate(staged.path), () => find(staged));
    },
    discard: (path, token, detail) =>
      discard(path, token, detail).catch((error: unknown) => {
        // Nothing was written under a name that the protocol cannot carry.
        if (!isFault(error, 'invalid')) throw error;
      }),
    remove: async (path) => void (await server.remove(locate(path))),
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
