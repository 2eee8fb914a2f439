import { opendir } from 'node:fs/promises';
import { join } from 'node:path';
import { isFault } from '../base/fault.ts';
import { systemPath, TEMPORARY_PREFIX } from '../base/names.ts';
import type { Endpoint } from '../endpoints/endpoint.ts';
import { readLeftovers } from '../store/leftovers.ts';
import { deleteMark } from '../store/marks.ts';
import type { Store } from '../store/sql.ts';
import type { Partners } from './partners/partners.ts';

const REMEMBER_MS = 30 * 86_400_000;

/** Removes the temporary files that entries could not remove when they ended. What is out of reach waits. */
export async function sweepTemporaryFiles(store: Store, partners: Partners): Promise<void> {
  for (const { key, leftover, since } of await readLeftovers(store)) {
    let done = Date.now() - since > REMEMBER_MS;
    try {
      if ('folder' in leftover) await sweepFolder(store, partners.local, leftover.folder);
      else {
        const { target, token, checkpoint } = leftover.copy;
        const { endpoint, path } = await partners.reach(target, true);
        await endpoint.discard(path, token, checkpoint?.detail);
        done = true;
      }
    } catch (error) {
      if (!isFault(error)) throw error;
    }
    if (done) await deleteMark(store, key);
  }
}

/** A core that is paused, replaced and then killed just as it wakes can leave a file after its entry has ended. */
async function sweepFolder(store: Store, local: Endpoint, folder: string): Promise<void> {
  const pattern = new RegExp(`^\\${TEMPORARY_PREFIX}(${store.id}-(\\d+)-\\d[\\da-f-]*)\\.tmp$`);
  for await (const { name } of await opendir(systemPath(folder), { bufferSize: 1024 }).catch(() => [])) {
    const [, token, number] = pattern.exec(name) ?? [];
    if (token !== undefined && !(await isNeeded(store, Number(number), token))) await local.remove(join(folder, name));
  }
}

async function isNeeded(store: Store, number: number, token: string): Promise<boolean> {
  const [entry] = await store.all<{ status: string | null; cursor: string | null }>(
    'SELECT status, cursor FROM entries WHERE number = ?',
    [number],
  );
  return entry !== undefined && (entry.status !== null || (entry.cursor?.includes(`"${token}"`) ?? false));
}
