import { randomUUID } from 'node:crypto';
import { lstat, readdir } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { CHUNK } from '../../base/chunk-pool.ts';
import { errorCode, Fault, systemFault } from '../../base/fault.ts';
import { readMounts } from '../../base/mounts.ts';
import { nameFromBytes, systemPath } from '../../base/names.ts';
import { type Serial, serial } from '../../base/serial.ts';
import { versionOf } from '../../model/work.ts';
import type { Commands, Content, Endpoint, Entry, ReadOptions, Source, Staged, StageRequest } from '../endpoint.ts';
import { PublishFault } from '../endpoint.ts';
import { FileThreads } from './file-threads.ts';
import { readLarge, writeLarge } from './large-files.ts';
import { type MountGate, MountGates } from './mount-gates.ts';
import { temporaryPath } from './paths.ts';
import type { Publication } from './publish.ts';
import { SMALL_FILE } from './read-source.ts';
import { firstMode, type Written } from './stage.ts';

const STATS_AT_ONCE = 256;
const LOCK_PATIENCE_MS = 30_000;
/** About 5 seconds in all: a virus scanner or an indexer lets go by then. */
const LONGEST_HELD_WAIT_MS = 2000;
/** A longer append would keep the mount's other files waiting, and gets a thread of its own. */
const QUICK_APPEND = 8 * 1024 * 1024;

/** This host's files. Paths are absolute; `folder` is where commands run. */
export function localEndpoint(options: { state: string; folder: string }): Endpoint {
  const gates = new MountGates();
  const mountedAtStart = readMounts().flatMap(({ point, type }) => (type === 'autofs' ? [] : point));
  const threads = new FileThreads({ state: options.state, mountedAtStart }, gates);
  const appends = new Map<string, { inTurn: Serial; waiting: number }>();

  async function read(path: string, readOptions: ReadOptions): Promise<Source> {
    const { noFollow = false, sync = false, offset = 0 } = readOptions;
    const gate = await (noFollow ? gates.of(path) : gates.inside(path));
    const small = await threads.callOn(gate.name, 'read', { path, noFollow, sync });
    if (small === undefined) return readLarge(threads, gate, path, readOptions);
    const { buffer, byteOffset, byteLength } = small.data;
    const data = Buffer.from(buffer, byteOffset, byteLength).subarray(offset);
    return { version: small.version, chunks: only(data), close: async () => {} };
  }

  async function stage(request: StageRequest, content: Content): Promise<Staged> {
    const { path, token, ifExists, mode, notOver } = request;
    const target = { path, token, ifExists, mode, notOver };
    request.signal.throwIfAborted();
    let rest = content;
    if (request.size !== undefined && request.size <= SMALL_FILE && request.resume === undefined) {
      const data = await gather(content.from(0));
      if (Buffer.isBuffer(data)) return stagedAs(await threads.call('write', { ...target, data }), target);
      rest = { from: () => data, digest: () => content.digest() };
    }
    const prepared = await threads.call('prepare', target);
    const size = await writeLarge(await gates.of(path), request, firstMode(mode, prepared), rest);
    return stagedAs(await threads.call('seal', { ...target, prepared, size }), target);
  }

  async function publish(staged: Staged): Promise<void> {
    const { path } = staged;
    if (staged.ifExists !== 'append') return rename(staged as Publication);
    const line = appends.get(path) ?? { inTurn: serial(), waiting: 0 };
    appends.set(path, line);
    line.waiting++;
    try {
      await line.inTurn(() => append(staged as Publication));
    } finally {
      if (--line.waiting === 0) appends.delete(path);
    }
  }

  async function rename(publication: Publication): Promise<void> {
    for (let waitMs = 20; (await threads.call('publish', publication)) === 'held'; waitMs *= 1.5) {
      if (waitMs > LONGEST_HELD_WAIT_MS) {
        const held = new Fault('unavailable', `Cannot write ${publication.path}: another program has it open`);
        throw new PublishFault('none', held);
      }
      await sleep(waitMs);
    }
  }

  async function append(publication: Publication): Promise<void> {
    const { path, detail } = publication;
    const { name } = await gates.of(path);
    const thread = detail[0] > QUICK_APPEND ? `${name} appends` : name;
    for (const end = performance.now() + LOCK_PATIENCE_MS; performance.now() < end; ) {
      if ((await threads.call('publish', publication)) === 'published') return;
      const outcome = await threads.callOn(thread, 'append', publication);
      if (outcome === 'published') return;
      if (outcome === 'locked') await sleep(20 + Math.random() * 80);
    }
    throw new Fault('unavailable', `Cannot add to ${path}: another program keeps it locked`);
  }

  async function stat(path: string): Promise<Entry | undefined> {
    const entry = await entryAt(await gates.of(path), path);
    if (entry === undefined) await threads.call('check', { path });
    return entry;
  }

  async function list(folder: string): Promise<Entry[]> {
    const gate = await gates.inside(folder);
    await threads.callOn(gate.name, 'check', { path: join(folder, 'any') });
    const names = await gate
      .run(() => readdir(systemPath(folder), { encoding: 'buffer' }))
      .catch((error: unknown) => Promise.reject(systemFault(error, `list ${folder}`)));
    const entries: Entry[] = [];
    for (let at = 0; at < names.length; at += STATS_AT_ONCE) {
      const paths = names.slice(at, at + STATS_AT_ONCE).map((name) => join(folder, nameFromBytes(name)));
      const found = await Promise.all(paths.map(async (path) => entryAt(gate, path)));
      entries.push(...found.filter((entry) => entry !== undefined));
    }
    return entries;
  }

  let commands: Promise<Commands> | undefined;
  const loadCommands = (): Promise<Commands> => {
    commands ??= import('./commands/commands.ts').then(({ localCommands }) => localCommands(options));
    return commands;
  };

  return {
    stat,
    list,
    read,
    stage,
    publish,
    find: (staged) => threads.call('find', staged as Publication),
    async stageSmall(copy) {
      if (copy.version.size > SMALL_FILE) return undefined;
      // On the target's thread, a source on another mount that hangs would hold up all copies to that target.
      const gate = await gates.of(copy.path);
      const copied = gate === (await gates.of(copy.from)) ? await threads.callOn(gate.name, 'copy', copy) : undefined;
      return copied && { staged: stagedAs(copied, copy), sha256: copied.sha256, isNew: copied.isNew };
    },
    async stageClone(copy) {
      const gate = await gates.of(copy.path);
      const cloned = gate === (await gates.of(copy.from)) ? await threads.callOn(gate.name, 'clone', copy) : undefined;
      return cloned && stagedAs(cloned, copy);
    },
    hasWriter: (path) => threads.call('inspect', { path }),
    readStaged: async (path, token, signal) =>
      readLarge(threads, await gates.of(path), temporaryPath(path, token), { noFollow: true, signal }),
    discard: (path, token) => threads.call('discard', { path, token }),
    remove: (path) => threads.call('delete', { path }),
    move: (path, to, mtime) => threads.call('move', { path, to, mtime, token: randomUUID() }),
    retire: (request) => threads.call('retire', request),
    isRetiring: (path, token) => threads.call('review', { path, token }),
    probe: async () => threads.prepare(),
    close: async () => threads.stop(),
    commands: {
      runTask: async (request) => (await loadCommands()).runTask(request),
      runJob: async (command, key) => (await loadCommands()).runJob(command, key),
    },
  };
}

function stagedAs({ path, detail }: Written, { token, ifExists }: Pick<Staged, 'token' | 'ifExists'>): Staged {
  return { path, token, ifExists, detail: detail as Staged['detail'] };
}

/** All of it in one piece; or, if it is far longer than was announced, its chunks. */
async function gather(chunks: AsyncIterable<Buffer>): Promise<Buffer | AsyncIterable<Buffer>> {
  const iterator = chunks[Symbol.asyncIterator]();
  const first: Buffer[] = [];
  for (let length = 0; length <= CHUNK; ) {
    const { done, value } = await iterator.next();
    if (done) return first.length === 1 ? (first[0] as Buffer) : Buffer.concat(first);
    length += value.length;
    first.push(value);
  }
  return (async function* () {
    yield* first;
    yield* { [Symbol.asyncIterator]: () => iterator };
  })();
}

async function* only(data: Buffer): AsyncIterable<Buffer> {
  if (data.length > 0) yield data;
}

async function entryAt(gate: MountGate, path: string): Promise<Entry | undefined> {
  try {
    const stats = await gate.run(() => lstat(systemPath(path), { bigint: true }));
    const type = stats.isFile() ? 'file' : stats.isDirectory() ? 'folder' : 'other';
    return { name: basename(path), type, version: versionOf(stats) };
  } catch (error) {
    if (errorCode(error) === 'ENOENT' || errorCode(error) === 'ENOTDIR') return undefined;
    throw systemFault(error, `look at ${path}`);
  }
}
