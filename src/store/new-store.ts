import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Sql } from './sql.ts';
import type { StateFolder } from './state-folder.ts';
import { rememberStateMount, wasOnMount } from './state-mount.ts';

/** `first`: nothing has run here before. `other`: something has, with a store that is not this one. */
export type StoreNews = 'same' | 'first' | 'other';

const idFile = (state: string): string => join(state, 'store-id');

/** Asked under the lock of the local token, which a dropgate that starts beside this one may be writing. */
export async function storeNews(tx: Sql, id: string, where: StateFolder): Promise<StoreNews> {
  await tx.lock('local-token');
  const usedBefore = existsSync(join(where.state, 'token')) || wasOnMount(where);
  const lastId = existsSync(idFile(where.state)) ? readFileSync(idFile(where.state), 'utf8').trim() : '';
  if (lastId !== '') return lastId === id ? 'same' : 'other';
  if ((await tx.all("SELECT 1 FROM tokens WHERE name LIKE 'local%' LIMIT 1")).length > 0) return 'same';
  return usedBefore ? 'other' : 'first';
}

export function rememberStore(id: string, where: StateFolder): void {
  const text = `${id}\n`;
  const file = idFile(where.state);
  if (!existsSync(file) || readFileSync(file, 'utf8') !== text) writeFileSync(file, text);
  rememberStateMount(where);
}
