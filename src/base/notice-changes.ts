import type { Stats } from 'node:fs';

/** A busy file wakes its reader no more often than this. */
const GAP_MS = 100;

export interface Noticing {
  /** False at first, and where the system has no watches to spare: the caller must then look often. */
  readonly works: boolean;
  stop(): void;
}

/**
 * Calls `wake` soon after one of these files changes, or a file in one of these folders that `concerns` the caller.
 * It is a hint only: a change made from another host gives no event, so the caller still looks now and then.
 */
export function noticeChanges(
  paths: string[],
  wake: () => void,
  concerns = (_path: string): boolean => true,
): Noticing {
  let state: 'starting' | 'working' | 'broken' | 'stopped' = 'starting';
  let isDue = false;
  const named = new Set(paths);

  function changed(): void {
    if (isDue) return;
    isDue = true;
    setTimeout(() => {
      isDue = false;
      if (state !== 'stopped') wake();
    }, GAP_MS).unref();
  }

  function become(next: 'working' | 'broken'): void {
    if (state === 'starting' || state === 'working') state = next;
    // What changed until now gave no event.
    changed();
  }

  const ignored = (path: string, stats?: Stats): boolean =>
    stats?.isFile() === true && !named.has(path) && !concerns(path);
  const opening = import('chokidar').then(({ watch }) =>
    watch(paths, { ignoreInitial: true, depth: 0, atomic: false, ignored })
      .on('all', changed)
      .on('ready', () => become('working'))
      .on('error', () => become('broken')),
  );
  opening.catch(() => become('broken'));

  return {
    get works() {
      return state === 'working';
    },
    stop() {
      state = 'stopped';
      opening.then((watcher) => watcher.close()).catch(() => {});
    },
  };
}
