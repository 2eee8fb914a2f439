import { statfsSync } from 'node:fs';
import { isFault } from '../base/fault.ts';
import type { Log } from '../base/log.ts';
import { pause } from '../base/loop.ts';
import type { Settings } from '../model/settings.ts';
import { openStore } from '../store/open-store.ts';
import type { Store } from '../store/sql.ts';
import { ensureLocalToken } from '../store/tokens.ts';

const RETRY_MS = 1000;
const NETWORK_FILE_SYSTEMS = new Map([
  [0x6969, 'NFS'],
  [0x517b, 'SMB'],
  [0xff534d42, 'SMB'],
  [0xfe534d42, 'SMB'],
  [0x00c36400, 'Ceph'],
  [0x01021997, '9P'],
  [0x5346414f, 'AFS'],
  [0x65735546, 'FUSE'],
]);

/** With `patience`, it waits for a database that is still starting, or for room on the disk. */
export async function openCoreStore(settings: Settings, log: Log, patience?: AbortSignal): Promise<Store> {
  for (let told = false; ; told = true) {
    let store: Store | undefined;
    try {
      store = await openStore(settings);
      await ensureLocalToken(store, settings.state);
      const warning = store.dialect === 'sqlite' && networkWarning(settings.state, statfsSync(settings.state).type);
      if (warning) log.warn({ state: settings.state }, warning);
      return store;
    } catch (error) {
      await store?.close();
      if (!patience || patience.aborted || !isFault(error) || !error.retryable || isForbidden(error.cause)) throw error;
      if (!told) log.error({}, `${error.message}. Waiting for it.`);
      await pause(RETRY_MS, patience);
    }
  }
}

// At a start, these are a mistake to be told of, and will not pass by themselves.
function isForbidden(cause: unknown): boolean {
  return /^(EACCES|EPERM|EROFS|ENOTDIR|SQLITE_(CANTOPEN|READONLY|PERM))/.test((cause as { code?: string })?.code ?? '');
}

export function networkWarning(state: string, fileSystemType: number): string | undefined {
  const name = NETWORK_FILE_SYSTEMS.get(fileSystemType >>> 0);
  return (
    name &&
    `The state folder ${state} is on ${name}, where SQLite's locks cannot be trusted. ` +
      'Move "state" to a local disk, or set "store" to a PostgreSQL database.'
  );
}
