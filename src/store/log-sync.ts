import { closeSync, fdatasync, openSync } from 'node:fs';
import { promisify } from 'node:util';
import { batched } from '../base/batch.ts';
import { Fault, messageOf, systemFault } from '../base/fault.ts';

export interface LogSync {
  /** A sync has failed, and nothing that was committed since is durable. */
  readonly broken: boolean;
  /** For a failure that SQLite met itself. */
  distrust(): void;
  /** Makes all that has been committed so far durable. */
  sync(): Promise<void>;
  close(): Promise<void>;
}

/**
 * Syncs SQLite's write-ahead log after a commit, which is all that `synchronous = FULL` adds. Done here, the wait
 * blocks neither the event loop nor other writers. SQLite keeps no locks on this file, so closing it drops none.
 *
 * The system reports a failed write once and never repeats it. That leaves a hole in the log, at which SQLite would
 * stop after a power cut. So no later sync counts until `emptyLog` has moved all of the log into the main file.
 */
export function logSync(databaseFile: string, emptyLog: () => Promise<void>): LogSync {
  const file = `${databaseFile}-wal`;
  const fault = (error: unknown): Fault =>
    new Fault('unavailable', messageOf(systemFault(error, `sync the store ${file}`)), { cause: error });
  let failures = 0;
  let mended = 0;
  let fd: number | undefined;
  try {
    // Opened before the first write: a descriptor hears only of the failures that nobody has heard of before it.
    fd = openSync(file, 'r+');
  } catch (error) {
    throw fault(error);
  }
  const sync = batched<undefined, void>(async () => {
    try {
      const known = failures;
      if (mended < known) await emptyLog();
      if (fd !== undefined) await promisify(fdatasync)(fd);
      mended = known;
      return [];
    } catch (error) {
      failures++;
      throw fault(error);
    }
  });
  return {
    get broken() {
      return mended < failures;
    },
    distrust: () => void failures++,
    sync: () => sync(undefined),
    async close() {
      // One that is under way must not meet a closed descriptor.
      await sync(undefined).catch(() => {});
      if (fd !== undefined) closeSync(fd);
      fd = undefined;
    },
  };
}
