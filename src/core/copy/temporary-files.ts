import { abandoned, type CopyState } from '../../model/copy.ts';
import type { Reached } from '../partners/partners.ts';
import type { Run } from '../run/run.ts';
import { addressOf } from './copy.ts';

/** A partner may remember a token for longer than a restored store does. This host's disks do not. */
export function tokenOf(run: Run, id: string, generation: number, atPartner: boolean): string {
  return atPartner ? run.keyOf(`${id}-${generation}`) : run.localKeyOf(`${id}-${generation}`);
}

/** What cannot be removed now stays in the cursor, to be removed later. */
export async function abandon(run: Run, id: string, { endpoint, path }: Reached): Promise<void> {
  const state = abandoned(run.cursor.copies[id] as CopyState);
  run.cursor.copies[id] = state;
  await endpoint.discard(path, state.token, state.detail).then(
    () => delete run.cursor.copies[id],
    () => {},
  );
}

/** A run that ended without a word may have begun this copy. */
export async function discardCrashed(run: Run, id: string, { endpoint, path, partner }: Reached): Promise<void> {
  for (const generation of run.cursor.crashed ?? []) {
    const token = tokenOf(run, id, generation, partner !== undefined);
    if (token === run.cursor.copies[id]?.token) continue;
    // A drop box may refuse to remove anything, and that must not stop the delivery.
    await endpoint
      .discard(path, token)
      .catch(() => leave(run, { phase: 'abandoned', target: { partner, path }, token }));
  }
}

/** Removes a copy's temporary file now, or else leaves it to the sweep. */
export async function discardOrLeave(run: Run, copy: CopyState): Promise<void> {
  const state = abandoned(copy);
  const { target, token, address, detail } = state;
  // The place that has it is out of reach for good.
  if (address !== undefined && address !== addressOf(run, target)) return;
  try {
    const { endpoint, path } = await run.reach(target);
    // A core that has taken over may be resuming this very file.
    if (!run.context.lease.fresh) return leave(run, state);
    await endpoint.discard(path, token, detail);
  } catch {
    leave(run, state);
  }
}

function leave(run: Run, { target, token, detail }: CopyState & { phase: 'abandoned' }): void {
  run.leave({ copy: { target, token, checkpoint: detail === undefined ? undefined : { detail } } });
}
