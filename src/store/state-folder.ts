import { existsSync, mkdirSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { system } from '../base/system.ts';
import { checkStateMount } from './state-mount.ts';
import { keepStateOwner } from './state-owner.ts';

export interface StateFolder {
  state: string;
  /** The configuration file. */
  file?: string;
}

/**
 * Call this before writing to the state folder. It gives the folder `name` in it, made if need be, and throws while
 * the state's disk is not mounted. The state folder is private, but not those above it, which may hold the inbox too.
 */
export function makeStateFolder(where: StateFolder, name = ''): string {
  checkStateMount(where);
  keepStateOwner(where);
  const folder = join(where.state, name);
  if (!existsSync(folder)) {
    mkdirSync(dirname(where.state), { recursive: true });
    mkdirSync(folder, { recursive: true, mode: 0o700 });
  }
  system.protect(where.state);
  return folder;
}
