import { statfsSync } from 'node:fs';
import { isFault, systemFault } from '../base/fault.ts';
import type { Log } from '../base/log.ts';
import { pause } from '../base/loop.ts';
import type { Settings } from '../model/settings.ts';
import { addEvents } from '../store/add-events.ts';
import { rememberStore, storeNews } from '../store/new-store.ts';
import { openOwnStore, storePlace } from '../store/open-store.ts';
import type { Store } from '../store/sql.ts';
import { makeStateFolder } from '../store/state-folder.ts';
import { handOver } from '../store/state-owner.ts';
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
      makeState(settings);
      store = await openOwnStore(settings);
      await announce(store, settings, log);
      await ensureLocalToken(store, settings.state);
      handOver(settings.state);
      const warning = store.dialect === 'sqlite' && networkWarning(settings.state, statfsSync(settings.state).type);
      for (const text of warning ? [warning] : await store.warnings()) log.warn({ state: settings.state }, text);
      return store;
    } catch (error) {
      await store?.close();
      if (!patience || patience.aborted || !isFault(error) || !error.retryable || isForbidden(error.cause)) throw error;
      if (!told) log.error({}, `${error.message.replace(/\.$/, '')}. Waiting for it.`);
      await pause(RETRY_MS, patience);
    }
  }
}

function makeState(settings: Settings): void {
  try {
    makeStateFolder(settings);
  } catch (error) {
    throw systemFault(error, `create the state folder ${settings.state}`);
  }
}

async function announce(store: Store, settings: Settings, log: Log): Promise<void> {
  const place = storePlace(settings);
  const contents =
    `The store ${place} is not the one that was used here before: that one is missing, or this is a new store. ` +
    'Its queue and history are not here, and files that were delivered and kept count as new. ' +
    'If this is a mistake, stop dropgate and restore a backup.';
  const fields = { store: place, node: settings.node };
  const news = await store.transaction(async (tx) => {
    const found = await storeNews(tx, store.id, settings);
    if (found === 'other')
      await addEvents(tx, [{ title: 'StoreLost', contents, fields, source: 'dropgate', fault: true }]);
    return found;
  });
  if (news === 'other') log.warn(fields, contents);
  if (news === 'first') log.info(fields, `Starting with a new store, ${place}`);
  try {
    rememberStore(store.id, settings);
  } catch (error) {
    throw systemFault(error, `write to the state folder ${settings.state}`);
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
