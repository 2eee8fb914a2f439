import { randomUUID } from 'node:crypto';
import { startLoop } from '../base/loop.ts';
import type { Gatekeeper } from '../core/gatekeeper.ts';
import type { NewEvent } from '../model/work.ts';

const RETRY_MS = 1000;
const MOST_WAITING = 1000;

export interface EventLine {
  raise(event: NewEvent): void;
  stop(): Promise<void>;
}

/** Holds dropgate's own events until the gatekeeper has stored them. It may be away, or not there yet. */
export function eventLine(gatekeeper: () => Gatekeeper | undefined): EventLine {
  const waiting: NewEvent[] = [];
  async function hand(): Promise<void> {
    const keeper = gatekeeper();
    const events = [...waiting];
    if (keeper === undefined || events.length === 0) return;
    await keeper.raise(events);
    waiting.splice(0, events.length);
  }
  // Whatever else uses the gatekeeper reports that it is away.
  const loop = startLoop(RETRY_MS, hand, () => {});
  return {
    raise(event) {
      if (waiting.length < MOST_WAITING) waiting.push({ key: randomUUID(), time: Date.now(), ...event });
      loop.wake();
    },
    async stop() {
      await loop.stop();
      await hand().catch(() => {});
    },
  };
}
