import { PassThrough } from 'node:stream';
import type { Operations } from '../api/operations.ts';
import { type Loop, startLoop } from '../base/loop.ts';
import { HttpFault } from './errors.ts';

const POLL_MS = 500;
const BEAT_MS = 5000;
const MOST_LISTENERS = 200;
/** A listener that is this far behind is cut off, and connects again. */
const MOST_UNREAD_BYTES = 8 * 1024 * 1024;
/** How many of the newest entries and events, and of the queue's first, each poll looks at. */
const WINDOW = 200;

export interface LiveStream {
  /** Server-sent events, until `isAllowed` turns false. */
  listen(isAllowed: () => Promise<boolean>): PassThrough;
  close(): Promise<void>;
}

type Snapshot = Map<string, string>;

/** Polls the store while someone listens, so that it shows the work of every core. */
export function createLiveStream(operations: () => Operations, onError: (error: unknown) => void): LiveStream {
  const listeners = new Set<PassThrough>();
  let loop: Loop | undefined;
  let seen: Snapshot | undefined;

  function send(listener: PassThrough, text: string): void {
    if (listener.writableLength > MOST_UNREAD_BYTES) listener.destroy();
    else if (listener.writable) listener.write(text);
  }

  async function poll(): Promise<number> {
    if (listeners.size === 0) {
      seen = undefined;
      return Number.POSITIVE_INFINITY;
    }
    const started = performance.now();
    const now = await snapshot(operations(), seen);
    // The first poll only learns what is there already.
    const changed = [...now].filter(([key, text]) => (seen ? seen.get(key) !== text : key === 'status'));
    seen = now;
    const news = changed.map(([, text]) => text).join('');
    if (news) for (const listener of listeners) send(listener, news);
    // A busy store is asked less often: watching must not slow the deliveries.
    return Math.min(BEAT_MS, Math.max(POLL_MS, (performance.now() - started) * 10));
  }

  return {
    listen(isAllowed) {
      if (listeners.size >= MOST_LISTENERS) {
        throw new HttpFault(429, 'unavailable', `${MOST_LISTENERS} streams are open already. Close one first.`);
      }
      const listener = new PassThrough();
      const beat = setInterval(async () => {
        if (await isAllowed().catch(() => false)) send(listener, ':\n\n');
        else listener.end();
      }, BEAT_MS).unref();
      listener.on('close', () => {
        clearInterval(beat);
        listeners.delete(listener);
      });
      listeners.add(listener);
      send(listener, `retry: 2000\n\n${seen?.get('status') ?? ''}`);
      loop ??= startLoop(BEAT_MS, poll, onError);
      if (listeners.size === 1) loop.wake();
      return listener;
    },
    async close() {
      for (const listener of listeners) listener.end();
      await loop?.stop();
    },
  };
}

function message(name: string, data: unknown): string {
  return `event: ${name}\ndata: ${JSON.stringify(data)}\n\n`;
}

/** The messages that describe the present, by what each is about. */
async function snapshot(operations: Operations, before: Snapshot | undefined): Promise<Snapshot> {
  const newest = (await operations.history({ limit: WINDOW })).items;
  const queued = (await operations.queue({ limit: WINDOW })).items;
  const events = (await operations.events({ limit: WINDOW })).items;
  // Last, so that it counts the notifications of the entries above, and changes when they are sent.
  const status = await operations.status();

  const now: Snapshot = new Map();
  for (const entry of [...newest.reverse(), ...queued]) {
    const key = `${entry.status === undefined ? 'ended' : 'queued'} ${entry.number}`;
    now.set(key, message('entry', entry));
  }
  // An older entry that has left the queue is not among the newest, and its end is news too.
  for (const [state, number] of [...(before?.keys() ?? [])].map((key) => key.split(' '))) {
    if (state !== 'queued' || now.has(`queued ${number}`) || now.has(`ended ${number}`)) continue;
    const entry = await operations.entry(Number(number)).catch(() => undefined);
    if (entry) now.set(`ended ${number}`, message('entry', { ...entry, text: undefined, notifications: undefined }));
  }
  for (const event of events.reverse()) now.set(`event ${event.id}`, message('event', event));
  return now.set('status', message('status', status));
}
