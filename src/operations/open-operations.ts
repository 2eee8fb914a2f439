import { userInfo } from 'node:os';
import type { Operations } from '../api/operations.ts';
import { loadSettings } from '../config/load-settings.ts';
import type { Settings } from '../model/settings.ts';
import { openOwnStore, openStore } from '../store/open-store.ts';
import { storeOperations } from './store-operations.ts';

/** Works on the store itself, or over HTTP where the configuration names a core. `readOnly` creates nothing. */
export async function openOperations(
  configFile: string,
  { readOnly = false }: { readOnly?: boolean } = {},
): Promise<{ operations: Operations; settings: Settings; close(): Promise<void> }> {
  const settings = await loadSettings(configFile, { logins: false });
  if (settings.core) {
    const { remoteOperations } = await import('../client/remote-operations.ts');
    return { operations: remoteOperations(settings.core), settings, close: async () => {} };
  }
  const store = await (readOnly ? openStore(settings, { create: false }) : openOwnStore(settings));
  return { operations: storeOperations(store, settings, userName(), 'command'), settings, close: store.close };
}

export function userName(): string {
  try {
    return userInfo().username;
  } catch {
    // A container's user may have no name.
    return `uid${process.getuid?.()}`;
  }
}
