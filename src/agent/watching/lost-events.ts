import { readFileSync } from 'node:fs';
import { steadyNow } from '../time.ts';

const TICK_MS = 250;
const STALL_MS = 1500;
/** In a burst that does not end, ticks between scans. */
const LONGEST_BURST = 20;

function kernelQueueLength(): number {
  try {
    return Number(readFileSync('/proc/sys/fs/inotify/max_queued_events', 'latin1')) || Number.POSITIVE_INFINITY;
  } catch {
    return Number.POSITIVE_INFINITY;
  }
}

export interface LossDetector {
  countEvent(): void;
  stop(): void;
}

/**
 * Node says nothing when the kernel's event queue overflows, and all watches share that queue. But a full queue
 * is read in one go, so an overflow always shows as a burst; and it takes a stall for the queue to fill.
 */
export function detectLostEvents(onSuspicion: () => void): LossDetector {
  const burst = Math.min(1000, kernelQueueLength() / 2);
  let events = 0;
  let burstTicks = 0;
  let lastTick = steadyNow();
  const timer = setInterval(() => {
    const now = steadyNow();
    const inBurst = events >= burst;
    if (inBurst) burstTicks++;
    if (now - lastTick > STALL_MS || (!inBurst && burstTicks > 0) || burstTicks >= LONGEST_BURST) {
      burstTicks = 0;
      onSuspicion();
    }
    events = 0;
    lastTick = now;
  }, TICK_MS).unref();
  return {
    countEvent() {
      events++;
    },
    stop: () => clearInterval(timer),
  };
}
