import { closeSync, constants, existsSync, lchownSync, lstatSync, openSync, readdirSync, statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import type { StateFolder } from './state-folder.ts';

// A command that is run with sudo must leave nothing in the state folder that the service's account cannot use.

interface Owner {
  uid: number;
  gid: number;
}

const owners = new Map<string, Owner | undefined>();
/** File times are coarser than the clock. */
const startedAt = performance.timeOrigin - 2000;

/** As root, in another account's state folder: all that this program makes there is handed over when it ends. */
export function keepStateOwner(where: StateFolder): void {
  if (process.geteuid?.() !== 0 || owners.has(where.state)) return;
  const owner = ownerOf(where);
  owners.set(where.state, owner);
  if (owner) process.on('exit', () => handOver(where.state));
}

/** Hands over now, for a service that may be running or starting. */
export function handOver(state: string): void {
  const owner = owners.get(state);
  if (owner) handOverBelow(`${state}/.`, owner);
}

function ownerOf({ state, file }: StateFolder): Owner | undefined {
  try {
    let there = state;
    while (!existsSync(there) && there !== dirname(there)) there = dirname(there);
    const { uid, gid } = statSync(there);
    // A new state folder goes only to an account that can already make dropgate run commands.
    const entitled = there === state || (file !== undefined && statSync(file).uid === uid);
    return uid !== 0 && entitled ? { uid, gid } : undefined;
  } catch {
    return undefined;
  }
}

// The account may be changing the folder meanwhile, so no link is followed, and a folder is entered by its descriptor.
function handOverBelow(path: string, owner: Owner): void {
  let fd: number | undefined;
  try {
    const found = lstatSync(path);
    const ours = found.uid === 0 && (found.birthtimeMs || found.mtimeMs) >= startedAt;
    if (ours && (found.isDirectory() || found.nlink === 1)) lchownSync(path, owner.uid, owner.gid);
    if (!found.isDirectory()) return;
    fd = openSync(path, constants.O_RDONLY | constants.O_DIRECTORY | constants.O_NOFOLLOW);
    const folder = existsSync('/proc/self/fd') ? `/proc/self/fd/${fd}` : path;
    for (const name of readdirSync(folder)) handOverBelow(join(folder, name), owner);
  } catch {
    // It is gone, or its file system has no owners.
  } finally {
    if (fd !== undefined) closeSync(fd);
  }
}
