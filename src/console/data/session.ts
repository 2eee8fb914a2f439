import type { Role } from '../../api/operations.ts';
import { covers } from '../../api/routes.ts';
import { access, asCallError, call } from './call.ts';
import { navigate } from './location.ts';
import { useShared } from './shared.ts';

let linkSecret: string | undefined;

/** Signs in with the link in the address bar, or else finds the session that the browser has. */
export async function openSession(): Promise<void> {
  const inAddress = /^#sign-in=(.*)$/.exec(location.hash)?.[1];
  if (inAddress !== undefined) navigate('/', {}, 'replace');
  linkSecret = inAddress ?? linkSecret;
  let reason: string | undefined;
  try {
    if (linkSecret !== undefined) {
      // A used link is no reason to turn away a browser that is signed in already.
      await call('signIn', { secret: linkSecret }).catch((error) => {
        if (![400, 401].includes(asCallError(error).status)) throw error;
        reason = 'This sign-in link has been used or has expired.';
      });
      linkSecret = undefined;
    }
    access.set({ state: 'signed-in', session: await call('session', {}) });
  } catch (error) {
    const { status, message } = asCallError(error);
    access.set(status === 401 ? { state: 'signed-out', reason } : { state: 'unreachable', reason: message });
  }
}

export async function signOut(): Promise<void> {
  await call('signOut', {});
  access.set({ state: 'signed-out', reason: 'You have signed out.' });
}

/** Only decides what is offered. The API decides what is allowed. */
export function useMay(role: Role): boolean {
  const now = useShared(access);
  return now.state === 'signed-in' && covers(now.session.role, role);
}
