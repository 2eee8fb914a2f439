import { setTimeout as sleep } from 'node:timers/promises';

/** Sleeps, and returns early, without an error, when the signal aborts. */
export async function pause(ms: number, signal?: AbortSignal): Promise<void> {
  await sleep(Math.min(ms, 2 ** 31 - 1), undefined, { signal }).catch(() => {});
}

export interface Loop {
  /** Runs the pass now, or once more if it is running. */
  wake(): void;
  /** Resolves when the running pass has ended. */
  stop(): Promise<void>;
}

/** Runs `pass` at once and then after every `intervalMs`, never two at a time. A pass may return its own wait. */
export function startLoop(
  intervalMs: number,
  pass: () => Promise<number | undefined> | Promise<void>,
  onError: (error: unknown) => void,
): Loop {
  let stopped = false;
  let woken = false;
  let interrupt = (): void => {};

  const ended = (async (): Promise<void> => {
    await undefined;
    while (!stopped) {
      woken = false;
      let waitMs = intervalMs;
      try {
        waitMs = (await pass()) ?? intervalMs;
      } catch (error) {
        onError(error);
        woken = false;
      }
      if (stopped) break;
      await new Promise<void>((resolve) => {
        if (woken) return void setImmediate(resolve);
        const timer = setTimeout(resolve, Math.min(waitMs, 2 ** 31 - 1));
        interrupt = () => {
          clearTimeout(timer);
          resolve();
        };
      });
    }
  })();

  return {
    wake() {
      woken = true;
      interrupt();
    },
    stop() {
      stopped = true;
      interrupt();
      return ended;
    },
  };
}

/**
 * Gives a function that is told how long a look took, and answers how long to rest before the next. It goes by the
 * quicker of the last two, so that one that had work to do, or hung for a while, does not count.
 */
export function restByCost(factor: number, mostMs: number): (tookMs: number) => number {
  let lastMs = 0;
  return (tookMs) => {
    const restMs = Math.min(Math.min(lastMs, tookMs) * factor, mostMs);
    lastMs = tookMs;
    return restMs;
  };
}

export const POLL_REST_FACTOR = 40;
const MOST_POLL_STRETCH = 16;

/**
 * A loop whose interval only looks for what other programs have done. Where looking is slow, on a host or a database
 * that is overloaded, it looks less often, and so leaves the time to the work. A wake is obeyed at once all the same,
 * and a pass may return the longest that it can wait.
 */
export function startPolling(...[intervalMs, pass, onError]: Parameters<typeof startLoop>): Loop {
  const restAfter = restByCost(POLL_REST_FACTOR, intervalMs * MOST_POLL_STRETCH);
  async function timedPass(): Promise<number> {
    const startedAt = performance.now();
    const mostMs = (await pass()) ?? Number.POSITIVE_INFINITY;
    return Math.min(Math.max(restAfter(performance.now() - startedAt), intervalMs), mostMs);
  }
  return startLoop(intervalMs, timedPass, onError);
}
