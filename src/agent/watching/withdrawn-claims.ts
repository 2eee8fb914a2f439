import { isSight } from '../folders/folder.ts';
import { breathe, steadyNow } from '../time.ts';
import type { WatchParts } from './watch-parts.ts';

const CHUNK = 250;
/** A small watch is asked about in full after each scan, and 100,000 kept files in about an hour. */
const FILES_A_SECOND = 30;

/**
 * The core withdraws a claim when it finds the file gone, yet the file may be back with the very same stamp, as
 * after a mount was away for a moment. Gives a function that asks about the next known files in turn.
 */
export function withdrawnClaimFinder({ settings, context, folder, known, waiting }: WatchParts): () => Promise<void> {
  let turn = known.claimedPaths();
  let lastAt = steadyNow();

  async function ask(paths: string[]): Promise<void> {
    const looks = await folder.look(paths);
    const files = paths.flatMap((path, index) => {
      const sight = looks[index];
      return isSight(sight) && sight.type === 'file' ? [{ path, sight }] : [];
    });
    if (files.length === 0) return;
    const versions = files.map(({ path, sight }) => ({ path, version: sight.version }));
    const claimed = await context.gatekeeper.claimed(settings.name, versions);
    for (const [index, { path, sight }] of files.entries()) {
      if (claimed[index]) continue;
      known.forget(path);
      waiting.observe(path, sight, folder.clock);
    }
  }

  return async () => {
    const elapsedMs = Math.min(steadyNow() - lastAt, settings.scanIntervalMs);
    lastAt = steadyNow();
    for (let left = Math.max((elapsedMs / 1000) * FILES_A_SECOND, 1); left > 0; left -= CHUNK) {
      const paths: string[] = [];
      for (let next = turn.next(); !next.done; next = turn.next()) if (paths.push(next.value) === CHUNK) break;
      const isRoundOver = paths.length < CHUNK;
      if (isRoundOver) turn = known.claimedPaths();
      await ask(paths);
      if (isRoundOver) return;
      await breathe();
    }
  };
}
