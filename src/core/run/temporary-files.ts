import type { CopyState } from '../../store/cursor.ts';
import type { Reached } from '../partners/partners.ts';
import type { Run } from './run.ts';

export function tokenOf(run: Run, id: string, generation: number): string {
  return run.keyOf(`${id}-${generation}`);
}

/** What cannot be removed now stays in the cursor, to be removed later. */
export async function abandon(run: Run, id: string, { endpoint, path }: Reached): Promise<void> {
  const state = unstaged(run.cursor.copies[id] as CopyState);
  run.cursor.copies[id] = state;
  await endpoint.discard(path, state.token, state.checkpoint?.detail).then(
    () => delete run.cursor.copies[id],
    () => {},
  );
}

/** Keeps only what a discard needs. With no `version`, it is never resumed. */
export function unstaged({ target, token, staged, checkpoint }: CopyState): CopyState {
  const detail = staged?.detail ?? checkpoint?.detail;
  return { target, token, checkpoint: detail === undefined ? undefined : { offset: 0, detail } };
}

export async function discardQuietly(run: Run, { target, token, checkpoint }: CopyState): Promise<boolean> {
  try {
    const { endpoint, path } = await run.reach(target);
    // A core that has taken over may be resuming this very file.
    if (!run.context.lease.fresh) return false;
    await endpoint.discard(path, token, checkpoint?.detail);
    return true;
  } catch {
    return false;
  }
}
