import { posix } from 'node:path';
import { Fault, isFault } from '../../base/fault.ts';
import { printable, temporaryName } from '../../base/names.ts';
import { type IfExists, sameStamp } from '../../model/work.ts';
import { type Entry, type Finding, PublishFault } from '../endpoint.ts';
import type { FileServer } from './file-server.ts';
import { existsFault } from './final-path.ts';

/** The files that a delivery may have beside its target. */
export interface Places {
  target: string;
  staged: string;
  /** The old target, while a server that cannot replace a file is given the new one. */
  aside: string;
  /** For an append: the old target followed by the staged bytes. */
  joined: string;
  /** For an append: the staged file's name once `joined` is complete. */
  used: string;
}

export function placesOf(target: string, token: string): Places {
  const beside = (suffix: string): string => posix.join(posix.dirname(target), temporaryName(token + suffix));
  return { target, staged: beside(''), aside: beside('-old'), joined: beside('-joined'), used: beside('-used') };
}

export async function publishFile(server: FileServer, at: Places, ifExists: IfExists): Promise<void> {
  try {
    if (ifExists === 'append') await append(server, at);
    else if (ifExists === 'replace') await replace(server, at.staged, at);
    else await renameToFreeName(server, at.staged, at.target);
  } catch (error) {
    // Only the rename to the final name can have published it, and that one says so itself.
    throw isFault(error, 'unreachable') && !(error instanceof PublishFault) ? new PublishFault('none', error) : error;
  }
}

/** Undoes what a broken `publishFile` left half done, and tells what has become of the staged file. */
export async function findFile(server: FileServer, at: Places, ifExists: IfExists): Promise<Finding> {
  if (ifExists === 'append') await rewindAppend(server, at);
  const waiting = (await server.stat(at.staged)) !== undefined;
  await settleAside(server, at, waiting);
  if (waiting) return 'waiting';
  // The longer copy would have become the target.
  return ifExists === 'append' && (await server.stat(at.joined)) ? 'void' : 'gone';
}

async function renameToTarget(server: FileServer, from: string, to: string, replace: boolean): Promise<void> {
  try {
    await server.rename(from, to, replace);
  } catch (error) {
    throw isFault(error, 'unreachable') ? new PublishFault('unknown', error) : error;
  }
}

/** The file is published by now, so a failure to tidy up must not say otherwise. */
async function removeLeftover(server: FileServer, path: string): Promise<void> {
  await server.remove(path).catch((error: unknown) => {
    if (!isFault(error)) throw error;
  });
}

export async function discardFiles(server: FileServer, at: Places): Promise<void> {
  await settleAside(server, at, (await server.stat(at.staged)) !== undefined);
  for (const path of [at.staged, at.used, at.joined]) await server.remove(path);
}

export async function renameToFreeName(server: FileServer, from: string, to: string): Promise<void> {
  // Many servers overwrite whatever they are asked.
  if (await server.stat(to)) throw existsFault(to, server.who);
  try {
    await renameToTarget(server, from, to, false);
  } catch (error) {
    if (isFault(error, 'unavailable') && (await server.stat(to))) throw existsFault(to, server.who);
    throw error;
  }
}

async function replace(server: FileServer, from: string, { target, aside }: Places): Promise<void> {
  try {
    return await renameToTarget(server, from, target, true);
  } catch (error) {
    const old = isFault(error, 'unavailable') ? await server.stat(target) : undefined;
    if (!old) throw error;
    refuseFolder(server, old, target);
  }
  await server.rename(target, aside, false);
  try {
    await renameToTarget(server, from, target, false);
  } catch (error) {
    if (!isFault(error, 'unreachable')) await server.rename(aside, target, false);
    throw error;
  }
  await removeLeftover(server, aside);
}

/** An old file that a crash left aside goes back, unless the new one has taken its place. */
async function settleAside(server: FileServer, at: Places, unpublished: boolean): Promise<void> {
  if (!(await server.stat(at.aside))) return;
  const stillNeeded = unpublished || (await server.stat(at.joined)) !== undefined;
  if (stillNeeded && !(await server.stat(at.target))) await server.rename(at.aside, at.target, false);
  else await server.remove(at.aside);
}

// An append in place would show half of it, and a crash would leave no way to tell how much was ours.
// So the target is replaced by a longer copy, and the names of the hidden files record how far that has come.
async function append(server: FileServer, at: Places): Promise<void> {
  const old = await server.stat(at.target);
  if (!old) return renameToFreeName(server, at.staged, at.target);
  refuseFolder(server, old, at.target);
  await concatenate(server, [at.target, at.staged], at.joined);
  await server.rename(at.staged, at.used, false);
  const now = await server.stat(at.target);
  if (!now || !sameStamp(now.version, old.version)) {
    await rewindAppend(server, at);
    throw changedMeanwhile(server, at.target);
  }
  await replace(server, at.joined, at);
  await removeLeftover(server, at.used);
}

/** `used` without `joined` means that the append was published. With it, the append starts again. */
async function rewindAppend(server: FileServer, at: Places): Promise<void> {
  const [used, joined] = await Promise.all([server.stat(at.used), server.stat(at.joined)]);
  if (used && joined) await server.rename(at.used, at.staged, false);
  else if (used) await server.remove(at.used);
  if (joined && (used || (await server.stat(at.staged)))) await server.remove(at.joined);
}

async function concatenate(server: FileServer, paths: [string, string], into: string): Promise<void> {
  const { signal } = new AbortController();
  let offset = 0;
  try {
    if (await server.concatenate?.(paths, into)) return;
    for (const path of paths) {
      const { chunks, version, close } = await server.read(path, { signal });
      const upload = { offset, chunks, checkpointEvery: 0, onCheckpoint: async () => {}, signal };
      offset += version.size;
      if ((await server.write(into, upload).finally(close)) !== offset) throw changedMeanwhile(server, paths[0]);
    }
  } catch (error) {
    // 'changed' and 'missing' would be taken to be about the file that is being sent.
    if (isFault(error, 'changed', 'missing') && (await server.stat(paths[1]))) throw changedMeanwhile(server, paths[0]);
    throw error;
  }
}

function changedMeanwhile(server: FileServer, path: string): Fault {
  return new Fault('unavailable', `Cannot append to ${printable(path)} at ${server.who}: it changed meanwhile`);
}

function refuseFolder(server: FileServer, entry: Entry, path: string): void {
  if (entry.type !== 'folder') return;
  throw new Fault('not-a-file', `Cannot write ${printable(path)} at ${server.who}: it is a folder`);
}
