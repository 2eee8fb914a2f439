import { isFault, messageOf } from '../../base/fault.ts';

/** How long the answer of a failed probe stands for new work. Retries wait for the regular probe instead. */
const FAILURE_STANDS_MS = 2000;

/** Whether one partner can be reached. However many files wait, one probe at a time finds out for all. */
export class PartnerHealth {
  state: 'unknown' | 'up' | 'down' = 'unknown';
  since: number | undefined;
  failure: unknown;
  #probedAt = Number.NEGATIVE_INFINITY;
  #probing: Promise<void> | undefined;
  readonly #connect: () => Promise<void>;
  readonly #onChange: (problem?: string) => Promise<void>;

  constructor(connect: () => Promise<void>, onChange: (problem?: string) => Promise<void>) {
    this.#connect = connect;
    this.#onChange = onChange;
  }

  /** A refused login is not probed on a timer: that could lock the account. */
  get worthProbing(): boolean {
    return this.state === 'unknown' || (isFault(this.failure) && this.failure.retryable);
  }

  probedWithin(ms: number): boolean {
    return performance.now() - this.#probedAt < ms;
  }

  /** Settles `state` for work that is about to start. */
  async check(isRetry: boolean): Promise<void> {
    if (this.state === 'up') return this.#probing;
    if (this.state === 'down' && (this.probedWithin(FAILURE_STANDS_MS) || (isRetry && this.worthProbing))) return;
    await this.probe();
  }

  probe(): Promise<void> {
    this.#probing ??= this.#connect()
      .then(
        () => undefined,
        (error: unknown) => error,
      )
      .then(async (failure) => {
        const state = failure === undefined ? 'up' : 'down';
        const changed = state !== this.state;
        this.state = state;
        this.failure = failure;
        this.#probedAt = performance.now();
        if (!changed) return;
        this.since = Date.now();
        await this.#onChange(failure === undefined ? undefined : messageOf(failure));
      })
      .finally(() => {
        this.#probing = undefined;
      });
    return this.#probing;
  }
}
