import { type LinkRole, signInUrl } from '../api/routes.ts';
import type { Settings } from '../model/settings.ts';
import { addGrant } from '../store/sessions.ts';
import type { Store } from '../store/sql.ts';
import { apiUrl } from './address.ts';

export const LINK_LIFETIME_MS = 15 * 60_000;
export const LONGEST_LINK_LIFETIME_MS = 7 * 86_400_000;

/** A link that signs one browser in, once, at any dropgate that shares the store. */
export async function createSignInLink(
  store: Store,
  settings: Settings,
  options: { actor?: string; role?: LinkRole; lifetimeMs?: number } = {},
): Promise<string> {
  const { actor = 'console', role = 'admin', lifetimeMs = LINK_LIFETIME_MS } = options;
  const secret = await store.transaction((tx) => addGrant(tx, 'link', { actor, role }, lifetimeMs));
  return signInUrl(apiUrl(settings), secret);
}
