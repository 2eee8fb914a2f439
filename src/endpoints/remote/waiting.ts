import { setMaxListeners } from 'node:events';
import { formatDuration } from '../../base/format.ts';
import { ConnectFault } from '../connect-fault.ts';

export function silenceFault(who: string, ms: number): ConnectFault {
  return new ConnectFault('connection', `Cannot reach ${who}: it was silent for ${formatDuration(ms)}`);
}

/** Waits for the partner, but not for ever. Whoever calls this ends the connection when it throws. */
export function heardWithin<T>(answer: Promise<T>, ms: number, who: string): Promise<T> {
  if (ms <= 0) return answer;
  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => reject(silenceFault(who, ms)), ms);
    answer.then(resolve, reject).finally(() => clearTimeout(timer));
  });
}

// Long enough for a healthy connection to finish its request, so that a discard which follows finds all there is.
const WIND_DOWN_MS = 2000;

/** After an abort, `work` fails with its reason, and a silent partner is not waited for. */
export function untilAborted<T>(work: Promise<T>, signal: AbortSignal): Promise<T> {
  return new Promise((resolve, reject) => {
    let timer: NodeJS.Timeout | undefined;
    const windDown = (): void => {
      timer = setTimeout(() => reject(signal.reason), WIND_DOWN_MS);
    };
    setMaxListeners(0, signal);
    if (signal.aborted) windDown();
    else signal.addEventListener('abort', windDown, { once: true });
    work
      .then(resolve, (error: unknown) => reject(signal.aborted ? signal.reason : error))
      .finally(() => {
        clearTimeout(timer);
        signal.removeEventListener('abort', windDown);
      });
  });
}

/** For a promise that is awaited later, or never if something else fails first. */
export function inBackground<T>(work: Promise<T>): Promise<T> {
  work.catch(() => {});
  return work;
}

/** Gives a function that runs the work for one key one after another. */
export function turnsByKey(): <T>(key: string, work: () => Promise<T>) => Promise<T> {
  const last = new Map<string, Promise<unknown>>();
  return async (key, work) => {
    const turn = (last.get(key) ?? Promise.resolve()).then(work, work);
    last.set(key, turn);
    try {
      return await turn;
    } finally {
      if (last.get(key) === turn) last.delete(key);
    }
  };
}

/**
 * Waits for the first chunk, and gives all of them. An upload does this before it takes a connection,
 * because its source may need that very connection. Whoever does not read to the end calls `end`.
 */
export async function started(
  source: AsyncIterable<Buffer>,
): Promise<{ chunks: AsyncGenerator<Buffer>; isEmpty: boolean; end(): void }> {
  const iterator = source[Symbol.asyncIterator]();
  let first = await iterator.next();
  while (!first.done && first.value.length === 0) first = await iterator.next();
  async function* all(): AsyncGenerator<Buffer> {
    for (let next = first; !next.done; next = await iterator.next()) yield next.value;
  }
  return {
    chunks: all(),
    isEmpty: first.done === true,
    end: () => void inBackground(Promise.resolve(iterator.return?.())),
  };
}
