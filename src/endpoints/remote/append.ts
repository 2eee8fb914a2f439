import { Fault, isFault } from '../../base/fault.ts';
import { printable } from '../../base/names.ts';
import { sameStamp } from '../../model/work.ts';
import type { FileServer } from './file-server.ts';
import { refuseFolder, removeLeftover, renameToFreeName, replace } from './publishing.ts';
import { readFile } from './reading.ts';
import { Spool } from './spool.ts';
import type { Places } from './temporary-name.ts';

// An append in place would show half of it, and a crash would leave no way to tell how much was ours.
// So the target is replaced by a longer copy, and the names of the hidden files record how far that has come.

/** `state` is the folder in which the longer copy is put together, if the server cannot do that. */
export async function append(server: FileServer, at: Places, state: string): Promise<void> {
  const old = await server.stat(at.target);
  if (!old) return renameToFreeName(server, at.staged, at.target);
  refuseFolder(server, old, at.target);
  await join(server, at, old.version.size, state);
  await server.rename(at.staged, at.used, false);
  const now = await server.stat(at.target);
  if (!now || !sameStamp(now.version, old.version)) {
    await rewindAppend(server, at);
    throw failed(server, at, 'it changed meanwhile');
  }
  await replace(server, at.joined, at);
  await removeLeftover(server, at.used);
}

/** `used` without `joined` means that the longer copy has gone its way. With it, the append starts again. */
export async function rewindAppend(server: FileServer, at: Places): Promise<void> {
  const [used, joined] = await Promise.all([server.stat(at.used), server.stat(at.joined)]);
  if (used && joined) await server.rename(at.used, at.staged, false);
  else if (used) await removeLeftover(server, at.used);
  if (joined && (used || (await server.stat(at.staged)))) await server.remove(at.joined);
}

async function join(server: FileServer, at: Places, oldSize: number, state: string): Promise<void> {
  let size: number;
  try {
    size = (await server.concatenate?.([at.target, at.staged], at.joined))
      ? oldSize + ((await server.stat(at.staged))?.version.size ?? 0)
      : await joinHere(server, at, state);
  } catch (error) {
    // 'changed' and 'missing' would be taken to be about the file that is being sent.
    if (!isFault(error, 'changed', 'missing') || !(await server.stat(at.staged))) throw error;
    throw failed(server, at, 'it changed meanwhile');
  }
  const shown = (await server.stat(at.joined))?.version.size;
  // A server that gives no sizes showed none for the old file either.
  if (shown === size || (shown === 0 && oldSize === 0 && (await server.stat(at.staged))?.version.size === 0)) return;
  await removeLeftover(server, at.joined);
  throw failed(server, at, `its longer copy holds ${shown ?? 0} of ${size} bytes`);
}

/** In one upload, since some servers empty a file whenever it is opened. Gives its size. */
async function joinHere(server: FileServer, at: Places, state: string): Promise<number> {
  const { signal } = new AbortController();
  const spool = new Spool(state);
  async function* spooled(): AsyncGenerator<Buffer> {
    for (let chunk = await spool.take(); chunk; chunk = await spool.take()) yield chunk;
  }
  try {
    for (const path of [at.target, at.staged]) {
      const source = await readFile(server, path, { signal });
      try {
        for await (const chunk of source.chunks) await spool.add(chunk);
      } finally {
        await source.close();
      }
    }
    const size = spool.waiting;
    const upload = { offset: 0, chunks: spooled(), checkpointEvery: 0, onCheckpoint: async () => {}, signal };
    await server.write(at.joined, upload);
    return size;
  } finally {
    await spool.close();
  }
}

function failed(server: FileServer, { target }: Places, cause: string): Fault {
  return new Fault('unavailable', `Cannot append to ${printable(target)} at ${server.who}: ${cause}`);
}
