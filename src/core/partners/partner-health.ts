import { isFault, messageOf } from '../../base/fault.ts';

/** How long the answer of a failed probe stands for new work. Retries wait for the regular probe instead. */
const FAILURE_STANDS_MS = 2000;
/** After this long without an answer, a password may have expired. */
const ANSWER_STANDS_MS = 5000;

/** Whether one partner can be reached. However many files wait, one probe at a time finds out for all. */
export class PartnerHealth {
  state: 'unknown' | 'up' | 'down' = 'unknown';
  since: number | undefined;
  failure: unknown;
  #probedAt = Number.NEGATIVE_INFINITY;
  #answeredAt = Number.NEGATIVE_INFINITY;
  #checkedAt = Number.NEGATIVE_INFINITY;
  #probing: Promise<void> | undefined;
  readonly #connect: () => Promise<void>;
  readonly #onChange: (problem?: string) => Promise<void>;

  constructor(connect: () => Promise<void>, onChange: (problem?: string) => Promise<void>) {
    this.#connect = connect;
    this.#onChange = onChange;
  }

  /** A partner that failed to prove who it is, or the like, is tried only for new work. */
  get worthProbing(): boolean {
    return this.state === 'unknown' || (isFault(this.failure) && this.failure.retryable);
  }

  get probing(): Promise<void> | undefined {
    return this.#probing;
  }

  answered(): void {
    this.#answeredAt = performance.now();
  }

  probedWithin(ms: number): boolean {
    return performance.now() - this.#probedAt < ms;
  }

  /** Settles `state` for work that is about to start. */
  async check(isRetry: boolean): Promise<void> {
    const [now, checkedAt] = [performance.now(), this.#checkedAt];
    this.#checkedAt = now;
    // The first work after a quiet time goes ahead. What follows it at once waits for a probe, so that a burst of
    // files meets two refused logins and not one for each connection.
    const isBurst = now - this.#answeredAt > ANSWER_STANDS_MS && now - checkedAt < FAILURE_STANDS_MS;
    if (this.state === 'up') return isBurst ? this.probe() : this.#probing;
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
