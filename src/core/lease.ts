import { LeaseLost } from './run/stops.ts';

/**
 * This core's right to the entries that it has taken, as far as it knows. The store fences every record; the lease
 * keeps a core that was paused or cut off from touching files before it has heard from the store again.
 */
export class Lease {
  readonly id: string;
  lost = false;
  #until = 0;
  #waiting = new Set<() => void>();

  constructor(id: string) {
    this.id = id;
  }

  get fresh(): boolean {
    return !this.lost && performance.now() < this.#until;
  }

  /** `until` is on the clock of `performance.now()`, and counts from before the store was asked. */
  renew(until: number): void {
    this.#until = until;
    this.#tell();
  }

  lose(): void {
    this.lost = true;
    this.#tell();
  }

  /** Resolves while the lease holds, waits while that is unknown, and throws once it is lost. */
  async confirm(signal: AbortSignal): Promise<void> {
    while (!this.fresh) {
      if (this.lost) throw new LeaseLost();
      signal.throwIfAborted();
      await new Promise<void>((resolve) => {
        const heard = (): void => {
          this.#waiting.delete(heard);
          signal.removeEventListener('abort', heard);
          resolve();
        };
        this.#waiting.add(heard);
        signal.addEventListener('abort', heard);
      });
    }
  }

  #tell(): void {
    for (const heard of [...this.#waiting]) heard();
  }
}
