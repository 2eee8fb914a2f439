import { opendir } from 'node:fs/promises';
import { join } from 'node:path';
import { systemPath, TEMPORARY_PREFIX } from '../base/names.ts';
import type { Endpoint } from '../endpoints/endpoint.ts';
import { deleteMark, marksWith } from '../store/marks.ts';
import type { Store } from '../store/sql.ts';

const REMEMBER_MS = 7 * 86_400_000;

/**
 * A core that is paused, replaced and then killed just as it wakes can leave a temporary file after its entry
 * has ended. The folders where that is possible are marked, and looked through here.
 */
export async function sweepTemporaryFiles(store: Store, local: Endpoint): Promise<void> {
  const pattern = new RegExp(`^\\${TEMPORARY_PREFIX}(${store.id}-(\\d+)-\\d[\\da-f-]*)\\.tmp$`);
  for (const { key, value } of await marksWith(store, 'sweep:')) {
    const [folder, markedAt] = JSON.parse(value) as [string, number];
    const entries = await opendir(systemPath(folder), { bufferSize: 1024 }).catch(() => []);
    for await (const { name } of entries) {
      const [, token, number] = pattern.exec(name) ?? [];
      if (token !== undefined && !(await isNeeded(store, Number(number), token)))
        await local.remove(join(folder, name));
    }
    if (Date.now() - markedAt > REMEMBER_MS) await deleteMark(store, key);
  }
}

async function isNeeded(store: Store, number: number, token: string): Promise<boolean> {
  const [entry] = await store.all<{ status: string | null; cursor: string | null }>(
    'SELECT status, cursor FROM entries WHERE number = ?',
    [number],
  );
  return entry !== undefined && (entry.status !== null || (entry.cursor?.includes(`"${token}"`) ?? false));
}
