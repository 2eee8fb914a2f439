import { closeSync, fdatasync, openSync } from 'node:fs';
import { promisify } from 'node:util';
import { batched } from '../base/batch.ts';
import { Fault, messageOf, systemFault } from '../base/fault.ts';

export interface LogSync {
  /** Makes all that has been committed so far durable. */
  sync(): Promise<void>;
  close(): Promise<void>;
}

/**
 * Syncs SQLite's write-ahead log after a commit, which is all that `synchronous = FULL` adds. Done here, the wait
 * blocks neither the event loop nor other writers. SQLite keeps no locks on this file, so closing it drops none.
 */
export function logSync(databaseFile: string): LogSync {
  const file = `${databaseFile}-wal`;
  let fd: number | undefined;
  const sync = batched<undefined, void>(async () => {
    try {
      fd ??= openSync(file, 'r+');
      await promisify(fdatasync)(fd);
      return [];
    } catch (error) {
      throw new Fault('unavailable', messageOf(systemFault(error, `sync the store ${file}`)), { cause: error });
    }
  });
  return {
    sync: () => sync(undefined),
    async close() {
      // One that is under way must not meet a closed descriptor.
      if (fd !== undefined) await sync(undefined).catch(() => {});
      if (fd !== undefined) closeSync(fd);
      fd = undefined;
    },
  };
}
