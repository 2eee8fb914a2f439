import { Fault } from '../../base/fault.ts';
import { formatDuration } from '../../base/format.ts';
import { isRefusedLogin } from '../refused-login.ts';

/** A longer pause is taken for a mistake of the server's. */
const LONGEST_MS = 86_400_000;

type Headers = Record<string, string | string[] | undefined>;

/** The pause that an answer asks for, in seconds or as a date. A date counts by the server's own clock. */
export function retryAfterOf(headers: Headers | undefined): number | undefined {
  const asked = String(headers?.['retry-after'] ?? '').trim();
  const ms = /^\d+(\.\d+)?$/.test(asked)
    ? Number(asked) * 1000
    : dateOf(asked) - (dateOf(String(headers?.date ?? '')) || Date.now());
  return ms > 0 ? Math.min(ms, LONGEST_MS) : undefined;
}

/** Every form of an HTTP date is in GMT, also the one that does not say so. */
function dateOf(text: string): number {
  return /\d:\d\d:\d\d/.test(text) ? Date.parse(/GMT|UTC|[+-]\d{4}$/.test(text) ? text : `${text} GMT`) : Number.NaN;
}

/** One answer holds for all the requests that wait behind it: a pause that is asked for, or a refused login. */
export class Holdback {
  readonly #who: string;
  #until = 0;
  #refusal: Fault | undefined;

  constructor(who: string) {
    this.#who = who;
  }

  /** Gives the fault, with the pause if its answer asks for one. */
  note(fault: Fault, headers: Headers | undefined): Fault {
    if (isRefusedLogin(fault)) this.#refusal = fault;
    const ms = fault.retryable ? retryAfterOf(headers) : undefined;
    if (ms === undefined) return fault;
    this.#until = Math.max(this.#until, performance.now() + ms);
    // The server is there, whatever its status: it must not be probed as one that is down.
    const message = `${fault.message}. It asks for a pause of ${formatDuration(ms)}`;
    return Object.assign(new Fault('unavailable', message, { cause: fault.cause }), { retryAfterMs: ms });
  }

  /** For a probe, which is a new try. */
  allowLogin(): void {
    this.#refusal = undefined;
  }

  /** Throws in place of a request that would come too early. */
  check(): void {
    if (this.#refusal) throw this.#refusal;
    const retryAfterMs = Math.ceil(this.#until - performance.now());
    if (retryAfterMs <= 0) return;
    throw Object.assign(new Fault('unavailable', `Cannot use ${this.#who} yet: it has asked for a pause`), {
      retryAfterMs,
    });
  }
}
