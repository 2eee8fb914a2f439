import { userInfo } from 'node:os';
import type { Command } from 'commander';
import type { Operations, Page } from '../api/operations.ts';
import type { Settings } from '../base/settings.ts';
import { loadSettings } from '../config/load-settings.ts';
import { storeOperations } from '../operations/store-operations.ts';
import { openStore } from '../store/open-store.ts';
import { configFile } from './configuration.ts';

/** Works on the store itself, or over HTTP where the configuration names a core. `readOnly` creates nothing. */
export async function withOperations<Result>(
  command: Command,
  use: (operations: Operations, settings: Settings) => Promise<Result>,
  options: { readOnly?: boolean } = {},
): Promise<Result> {
  const settings = await loadSettings(configFile(command), { logins: false });
  if (settings.core) {
    const { remoteOperations } = await import('../client/remote-operations.ts');
    return use(remoteOperations(settings.core), settings);
  }
  const store = await openStore(settings, { create: !options.readOnly });
  try {
    return await use(storeOperations(store, settings, userName(), 'command'), settings);
  } finally {
    await store.close();
  }
}

export function userName(): string {
  try {
    return userInfo().username;
  } catch {
    // A container's user may have no name.
    return `uid${process.getuid?.()}`;
  }
}

/** The pages of a list, up to `limit` items in all; 0 is all of them. */
export async function* pages<Item>(
  read: (paged: { limit: number; cursor?: string }) => Promise<Page<Item>>,
  limit = 0,
): AsyncGenerator<Page<Item>> {
  let cursor: string | undefined;
  let left = limit || Number.POSITIVE_INFINITY;
  do {
    const page = await read({ limit: Math.min(left, 1000), cursor });
    yield page;
    left -= page.items.length;
    cursor = page.next;
  } while (cursor !== undefined && left > 0);
}
