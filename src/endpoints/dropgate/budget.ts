import { whenAborted } from './when-aborted.ts';

/** A counting semaphore that serves in order of asking. */
export class Budget {
  private free: number;
  private readonly waiting = new Set<{ amount: number; admit(): void }>();

  constructor(total: number) {
    this.free = total;
  }

  /** Undefined if the amount was free, so that the usual case waits for nothing. */
  take(amount: number, signal?: AbortSignal): Promise<void> | undefined {
    if (this.waiting.size === 0 && amount <= this.free) {
      this.free -= amount;
      return undefined;
    }
    return new Promise((resolve, reject) => {
      const giveUp = (): void => {
        this.waiting.delete(waiter);
        this.give(0);
        reject(signal?.reason);
      };
      const forget = whenAborted(signal, giveUp);
      const admit = (): void => {
        forget();
        resolve();
      };
      const waiter = { amount, admit };
      this.waiting.add(waiter);
    });
  }

  give(amount: number): void {
    this.free += amount;
    for (const waiter of this.waiting) {
      if (waiter.amount > this.free) return;
      this.free -= waiter.amount;
      this.waiting.delete(waiter);
      waiter.admit();
    }
  }
}
