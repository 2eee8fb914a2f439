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
