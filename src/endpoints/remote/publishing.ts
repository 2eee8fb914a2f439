import { Fault, isFault } from '../../base/fault.ts';
import { printable } from '../../base/names.ts';
import { type Entry, PublishFault } from '../endpoint.ts';
import { advice, advised } from './advice.ts';
import { type FileServer, ServerRefusal } from './file-server.ts';
import { existsFault } from './final-path.ts';
import type { Places } from './temporary-name.ts';

export async function renameToFreeName(server: FileServer, from: string, to: string): Promise<void> {
  // Many servers overwrite whatever they are asked.
  if (await server.stat(to)) throw existsFault(to, server.who);
  try {
    await renameToTarget(server, from, to, false);
  } catch (error) {
    if (await isInTheWay(server, error, from, to)) throw existsFault(to, server.who);
    throw error;
  }
}

export async function replace(server: FileServer, from: string, { target, aside }: Places): Promise<void> {
  try {
    return await renameToTarget(server, from, target, true);
  } catch (error) {
    const old = await isInTheWay(server, error, from, target);
    if (!old) throw error;
    refuseFolder(server, old, target);
  }
  await server.rename(target, aside, false);
  try {
    await renameToTarget(server, from, target, false);
  } catch (error) {
    if (error instanceof ServerRefusal) await server.rename(aside, target, false);
    throw error;
  }
  await removeLeftover(server, aside);
}

/** The file at `to`, if that is why a rename failed. With `from` gone, it may be the very file that was renamed. */
async function isInTheWay(server: FileServer, error: unknown, from: string, to: string): Promise<Entry | undefined> {
  if (!(error instanceof ServerRefusal) || error.kind === 'missing') return undefined;
  const [source, target] = await Promise.all([server.stat(from), server.stat(to)]);
  if (source) return target;
  throw new ServerRefusal('missing', `${error.message}, and the file is no longer there`);
}

async function renameToTarget(server: FileServer, from: string, to: string, replace: boolean): Promise<void> {
  try {
    await server.rename(from, to, replace);
  } catch (error) {
    throw isFault(error, 'unreachable') ? new PublishFault('unknown', error) : error;
  }
}

/** What a failed publishing says to the core. Only the rename to the final name can have published the file. */
export function publishFaultOf(error: unknown): unknown {
  if (!isFault(error) || error instanceof PublishFault) return error;
  if (error.kind === 'unreachable') return new PublishFault('none', error);
  if (!(error instanceof ServerRefusal)) return error;
  if (error.kind === 'missing') return advised(error, advice.taken);
  return error.message.startsWith('Cannot rename') ? advised(error, advice.rename) : error;
}

/** An old file that a crash left aside goes back, unless the new one has taken its place. */
export async function settleAside(server: FileServer, at: Places, unpublished: boolean): Promise<void> {
  if (!(await server.stat(at.aside))) return;
  const stillNeeded = unpublished || (await server.stat(at.joined)) !== undefined;
  if (stillNeeded && !(await server.stat(at.target))) await server.rename(at.aside, at.target, false);
  else await removeLeftover(server, at.aside);
}

/** The file may be published by now, so a failure to tidy up must not say otherwise. */
export async function removeLeftover(server: FileServer, path: string): Promise<void> {
  await server.remove(path).catch((error: unknown) => {
    if (!isFault(error)) throw error;
  });
}

export function refuseFolder(server: FileServer, entry: Entry, path: string): void {
  if (entry.type !== 'folder') return;
  throw new Fault('not-a-file', `Cannot write ${printable(path)} at ${server.who}: it is a folder`);
}
