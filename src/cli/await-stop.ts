import type { Operations } from '../api/operations.ts';
import { isFault } from '../base/fault.ts';
import { pause } from '../base/loop.ts';
import type { Settings } from '../model/settings.ts';

/** Resolves once the dropgates with these ids have left the store. */
export async function awaitStop(operations: Operations, settings: Settings, ids: string[]): Promise<void> {
  for (;;) {
    try {
      if (!(await operations.status()).members.some(({ id }) => ids.includes(id))) return;
    } catch (error) {
      // A core elsewhere that has stopped cannot say so.
      if (settings.core && isFault(error, 'unreachable')) return;
      if (!isFault(error, 'unavailable')) throw error;
    }
    await pause(100);
  }
}
