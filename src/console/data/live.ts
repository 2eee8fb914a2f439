import type { Status } from '../../api/operations.ts';
import { requestFor } from '../../api/routes.ts';
import { asCallError, type CallError, call } from './call.ts';
import { shared } from './shared.ts';

const RECONNECT_MS = 2000;

/** The last status that was heard, and the error while none can be. */
export const live = shared<{ status?: Status; error?: CallError }>({});

/** Set whenever something in the store may have changed. */
export const news = shared({});

export const announce = (): void => news.set({});

/** Follows the live stream until the function that it returns is called. */
export function followStream(): () => void {
  let source: EventSource | undefined;
  let timer: ReturnType<typeof setTimeout> | undefined;

  function close(): void {
    source?.close();
    clearTimeout(timer);
  }

  // Also stands in for the stream where a proxy holds it back, and learns whether the session has ended.
  async function askStatus(): Promise<void> {
    try {
      live.set({ status: await call('status', {}) });
      announce();
    } catch (error) {
      live.set({ ...live.get(), error: asCallError(error) });
    }
  }

  function open(): void {
    close();
    // A browser has six connections for a host, so tabs in the background give theirs up.
    if (document.hidden) return;
    void askStatus();
    source = new EventSource(requestFor('stream', {}).url);
    source.addEventListener('status', ({ data }) => live.set({ status: JSON.parse(data) as Status }));
    for (const name of ['status', 'entry', 'event']) source.addEventListener(name, announce);
    source.addEventListener('error', () => {
      close();
      timer = setTimeout(open, RECONNECT_MS);
    });
  }

  open();
  const pulse = setInterval(() => document.hidden || askStatus(), 15_000);
  document.addEventListener('visibilitychange', open);
  return () => {
    close();
    clearInterval(pulse);
    document.removeEventListener('visibilitychange', open);
    live.set({});
  };
}
