import { randomUUID } from 'node:crypto';
import { lstat, readdir } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { errorCode, systemFault } from '../../base/fault.ts';
import { nameFromBytes, systemPath } from '../../base/names.ts';
import { type Serial, serial } from '../../base/serial.ts';
import { versionOf } from '../../model/work.ts';
import type { Commands, Content, Endpoint, Entry, Staged, StageRequest } from '../endpoint.ts';
import { appendStaged } from './append.ts';
import { FileThreads } from './file-threads.ts';
import { readLarge, writeLarge } from './large-files.ts';
import { mountOf } from './mounts.ts';
import { moveAcross } from './move-across.ts';
import { temporaryPath } from './paths.ts';
import { SMALL_FILE } from './small-files.ts';

const STATS_AT_ONCE = 256;

/** This host's files. Paths are absolute; `folder` is where commands run. */
export function localEndpoint(options: { state: string; folder: string }): Endpoint {
  const threads = new FileThreads();
  const appends = new Map<string, { inTurn: Serial; waiting: number }>();

  async function stage(request: StageRequest, content: Content): Promise<Staged> {
    const { path, token, ifExists, mode, notOver } = request;
    request.signal.throwIfAborted();
    if (request.size !== undefined && request.size <= SMALL_FILE && request.resume === undefined) {
      const chunks: Buffer[] = [];
      for await (const chunk of content.from(0)) chunks.push(chunk);
      const data = chunks.length === 1 ? (chunks[0] as Buffer) : Buffer.concat(chunks);
      const written = await threads.call('write', { path, token, ifExists, mode, notOver, data });
      return { path: written.path, token, ifExists, detail: [data.length, written.type] };
    }
    const prepared = await threads.call('prepare', { path, ifExists, mode, notOver });
    const size = await writeLarge(request, prepared.mode, content);
    // The temporary file's name must outlive a power cut too, or it would pass for published.
    await threads.call('sync', { path });
    return { path: prepared.path, token, ifExists, detail: [size, prepared.type] };
  }

  async function publish({ path, token, ifExists, detail }: Staged, again: boolean): Promise<void> {
    const [size, type] = detail as [number, number];
    const publication = { path, token, ifExists, again, size, type };
    if (ifExists !== 'append') return void (await threads.call('publish', publication));
    const line = appends.get(path) ?? { inTurn: serial(), waiting: 0 };
    appends.set(path, line);
    line.waiting++;
    try {
      await line.inTurn(async () => {
        if ((await threads.call('publish', publication)) === 'published') return;
        await appendStaged(path, token, size);
        await threads.call('delete', { path: temporaryPath(path, token) });
      });
    } finally {
      if (--line.waiting === 0) appends.delete(path);
    }
  }

  let commands: Promise<Commands> | undefined;
  const loadCommands = (): Promise<Commands> => {
    commands ??= import('./commands/commands.ts').then(({ localCommands }) => localCommands(options));
    return commands;
  };

  return {
    stat,
    list,
    stage,
    publish,
    async read(path, readOptions) {
      const small = await threads.call('read', { path, noFollow: readOptions.noFollow ?? false });
      if (small === undefined) return readLarge(path, readOptions);
      const { buffer, byteOffset, byteLength } = small.data;
      const data = Buffer.from(buffer, byteOffset, byteLength).subarray(readOptions.offset ?? 0);
      return { version: small.version, chunks: only(data), close: async () => {} };
    },
    async stageSmall(copy) {
      // On the target's thread, a source on another mount that hangs would hold up all copies to that target.
      if (copy.version.size > SMALL_FILE || mountOf(copy.from) !== mountOf(copy.path)) return undefined;
      const copied = await threads.call('copy', copy);
      if (copied === undefined) return undefined;
      const { token, ifExists, version } = copy;
      return {
        staged: { path: copied.path, token, ifExists, detail: [version.size, copied.type] },
        sha256: copied.sha256,
      };
    },
    readStaged: (path, token, signal) => readLarge(temporaryPath(path, token), { noFollow: true, signal }),
    discard: (path, token) => threads.call('delete', { path: temporaryPath(path, token) }),
    remove: (path) => threads.call('delete', { path }),
    async move(path, to) {
      if ((await threads.call('move', { path, to })) === 'other-device')
        await moveAcross(threads, path, to, randomUUID(), false);
    },
    async retire(request) {
      const retired = await threads.call('retire', { ...request, version: { ...request.version } });
      if (retired.outcome !== 'other-device') return retired;
      const { path, token, to = path } = request;
      try {
        return { outcome: 'done', to: await moveAcross(threads, temporaryPath(path, token), to, token, true) };
      } catch (error) {
        await threads.call('restore', { path, token });
        throw error;
      }
    },
    probe: async () => {},
    close: async () => threads.stop(),
    commands: {
      runTask: async (request) => (await loadCommands()).runTask(request),
      runJob: async (command, key) => (await loadCommands()).runJob(command, key),
    },
  };
}

async function* only(data: Buffer): AsyncIterable<Buffer> {
  if (data.length > 0) yield data;
}

async function stat(path: string): Promise<Entry | undefined> {
  try {
    const stats = await lstat(systemPath(path), { bigint: true });
    const type = stats.isFile() ? 'file' : stats.isDirectory() ? 'folder' : 'other';
    return { name: basename(path), type, version: versionOf(stats) };
  } catch (error) {
    if (errorCode(error) === 'ENOENT' || errorCode(error) === 'ENOTDIR') return undefined;
    throw systemFault(error, `look at ${path}`);
  }
}

async function list(folder: string): Promise<Entry[]> {
  const names = await readdir(systemPath(folder), { encoding: 'buffer' }).catch((error: unknown) => {
    throw systemFault(error, `list ${folder}`);
  });
  const entries: Entry[] = [];
  for (let at = 0; at < names.length; at += STATS_AT_ONCE) {
    const found = await Promise.all(
      names.slice(at, at + STATS_AT_ONCE).map((name) => stat(join(folder, nameFromBytes(name)))),
    );
    entries.push(...found.filter((entry) => entry !== undefined));
  }
  return entries;
}
