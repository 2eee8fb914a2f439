import { Readable } from 'node:stream';
import { networkFault } from '../connect-fault.ts';
import { silenceFault } from './waiting.ts';

/** One request and its answer. Only the time spent waiting for the partner counts as its silence. */
export class Exchange {
  readonly #who: string;
  readonly #timeoutMs: number;
  readonly #failure = new AbortController();
  #timer: NodeJS.Timeout | undefined;
  #ended = false;
  /** Aborts with the cause: the caller's abort, an error of the upload's source, or silence. */
  readonly signal: AbortSignal;

  constructor(who: string, timeoutMs: number, signal?: AbortSignal) {
    this.#who = who;
    this.#timeoutMs = timeoutMs;
    this.signal = signal ? AbortSignal.any([signal, this.#failure.signal]) : this.#failure.signal;
    this.#listen();
  }

  /** A request's body. It never throws: a failing source aborts the exchange, so the request is left unfinished. */
  async *sending(chunks: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
    try {
      clearTimeout(this.#timer);
      for await (const chunk of chunks) {
        this.#listen();
        yield chunk;
        clearTimeout(this.#timer);
      }
      this.#listen();
    } catch (error) {
      this.#failure.abort(error);
      // Ending here would pass for the end of the file.
      await new Promise(() => {});
    }
  }

  /** An answer's body. */
  async *receiving(body: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
    this.#listen();
    try {
      for await (const chunk of body) {
        clearTimeout(this.#timer);
        yield chunk;
        this.#listen();
      }
    } catch (error) {
      throw this.causeOf(error);
    }
    this.signal.throwIfAborted();
  }

  /** What lies behind an error of the connection. */
  causeOf(error: unknown): unknown {
    return this.signal.aborted ? this.signal.reason : networkFault(error, this.#who);
  }

  end(): void {
    this.#ended = true;
    clearTimeout(this.#timer);
  }

  #listen(): void {
    clearTimeout(this.#timer);
    if (this.#ended || this.#timeoutMs <= 0) return;
    this.#timer = setTimeout(() => this.#failure.abort(silenceFault(this.#who, this.#timeoutMs)), this.#timeoutMs);
  }
}

/** Destroying it does not throw into the generator, where that would look like a failure of the source. */
export function streamOf(chunks: AsyncGenerator<Buffer>): Readable {
  const iterator: AsyncIterableIterator<Buffer> = { next: () => chunks.next(), [Symbol.asyncIterator]: () => iterator };
  return Readable.from(iterator, { objectMode: false }).on('error', () => {});
}
