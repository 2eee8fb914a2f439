import { Fault } from '../../base/fault.ts';
import { printable } from '../../base/names.ts';
import type { FileVersion } from '../../model/work.ts';
import type { Entry, Source } from '../endpoint.ts';
import type { Connection, Pool } from './pool.ts';
import { Spool } from './spool.ts';
import { inBackground } from './waiting.ts';

const MOST_IN_MEMORY = 2 * 1024 * 1024;
const STALL_MS = 250;

/** Fetches over one connection. It waits for each `deliver`, and ends the transfer when `stop` aborts. */
export type Fetch<C> = (connection: C, deliver: (chunk: Buffer) => Promise<void>, stop: AbortSignal) => Promise<void>;

/**
 * A download that needs a connection to itself. If its reader stalls while others wait for a connection, the rest
 * goes to the disk and frees it: the reader may be one of them, as in a copy from a partner to the same partner.
 */
export async function* download<C extends Connection>(
  pool: Pool<C>,
  stateFolder: string,
  signal: AbortSignal,
  fetch: Fetch<C>,
): AsyncGenerator<Buffer> {
  const ended = new AbortController();
  const stop = AbortSignal.any([signal, ended.signal]);
  const spool = new Spool(stateFolder);
  const queue: Buffer[] = [];
  let queued = 0;
  let spooling = false;
  let state: 'fetching' | 'whole' | 'cut' = 'fetching';
  let wakeReader = (): void => {};
  let wakeFetcher = (): void => {};

  const readerStalls = (): Promise<boolean> =>
    new Promise((resolve) => {
      const timer = setTimeout(resolve, STALL_MS, true);
      wakeFetcher = () => {
        clearTimeout(timer);
        resolve(false);
      };
    });

  async function deliver(chunk: Buffer): Promise<void> {
    while (!spooling && queued >= MOST_IN_MEMORY && !stop.aborted) spooling = (await readerStalls()) && pool.hasWaiters;
    stop.throwIfAborted();
    if (spooling) await spool.add(chunk);
    else {
      queue.push(chunk);
      queued += chunk.length;
    }
    wakeReader();
  }

  const fetching = inBackground(
    pool
      .use((connection) => fetch(connection, deliver, stop), stop)
      .then(() => {
        state = 'whole';
      })
      .finally(() => {
        if (state === 'fetching') state = 'cut';
        wakeReader();
      }),
  );
  // A partner may never hand it out again, so what has come whole is not thrown away.
  const stopIfAsked = (): void => void (state === 'whole' || signal.throwIfAborted());
  try {
    while (state === 'fetching' || queue.length > 0 || spool.waiting > 0) {
      stopIfAsked();
      const chunk = queue.shift();
      if (chunk) {
        queued -= chunk.length;
        wakeFetcher();
        yield chunk;
      } else if (spool.waiting > 0) yield (await spool.take()) as Buffer;
      else await new Promise<void>((resolve) => (wakeReader = resolve));
    }
    stopIfAsked();
    await fetching;
  } finally {
    ended.abort();
    wakeFetcher();
    void fetching.catch(() => {}).then(() => spool.close());
  }
}

export function missingFault(verb: string, path: string, who: string): Fault {
  return new Fault('missing', `Cannot ${verb} ${printable(path)} at ${who}: it does not exist`);
}

/** The version of the regular file that is to be read. */
export function readableVersion(entry: Entry | undefined, path: string, who: string): FileVersion {
  if (!entry) throw missingFault('read', path, who);
  if (entry.type === 'file') return entry.version;
  throw new Fault('not-a-file', `Cannot read ${printable(path)} at ${who}: it is not a regular file`);
}

export function changedFault(path: string, who: string): Fault {
  return new Fault('changed', `${printable(path)} at ${who} changed while it was read`);
}

export function sourceOf(version: FileVersion, chunks: AsyncGenerator<Buffer>): Source {
  // Not awaited: a generator that waits for a silent partner answers `return` only afterwards.
  return { version, chunks, close: async () => void inBackground(chunks.return(undefined)) };
}

/** Whole seconds, because listings and single look-ups differ below that. */
export function remoteVersion(size: number, modified: Date | undefined, tag = ''): FileVersion {
  const seconds = Math.floor(Number(modified) / 1000);
  return {
    size,
    mtime: Number.isNaN(seconds) ? '' : String(BigInt(seconds) * 1_000_000_000n),
    ctime: tag,
    identity: '',
  };
}
