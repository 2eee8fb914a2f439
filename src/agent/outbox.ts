import { messageOf } from '../base/fault.ts';
import { pause } from '../base/loop.ts';

/** Calls to the gatekeeper that must not be lost while it is away. They run in order, each until it works. */
export class Outbox {
  /** Why the first call in line has not worked yet. */
  problem: string | undefined;
  private readonly signal: AbortSignal;
  private last: Promise<void> = Promise.resolve();

  constructor(signal: AbortSignal) {
    this.signal = signal;
  }

  post(call: () => Promise<void>): void {
    this.last = this.last.then(async () => {
      for (let waitMs = 100; !this.signal.aborted; waitMs = Math.min(waitMs * 2, 5000)) {
        try {
          await call();
          this.problem = undefined;
          return;
        } catch (error) {
          this.problem = messageOf(error);
          await pause(waitMs, this.signal);
        }
      }
    });
  }

  idle(): Promise<void> {
    return this.last;
  }
}
