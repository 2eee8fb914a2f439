import { isFault } from '../base/fault.ts';
import { pause } from '../base/loop.ts';
import { type Serial, serial } from '../base/serial.ts';
import { formatLocation } from '../model/work.ts';
import { stampOf } from '../store/claims.ts';
import type { Submission } from './gatekeeper.ts';
import { hashSource } from './hash-source.ts';
import type { Partners } from './partners/partners.ts';

/** How long a batch of claims waits for hashes. The agent asks again for the rest. */
const WAIT_MS = 200;
const AT_ONCE = 8;
const FORGET_AFTER_MS = 10 * 60_000;

export interface ContentChecks {
  /** The SHA-256 of each file, where it is known by now. */
  hashes(files: Pick<Submission, 'source' | 'version'>[]): Promise<(string | undefined)[]>;
}

interface Check {
  done: Promise<void>;
  sha256?: string;
  endedAt?: number;
}

/** Hashes files whose stamp alone cannot tell a chmod from new content, without holding up other claims. */
export function contentChecks(
  partners: Partners,
  signal: AbortSignal,
  onError: (error: unknown) => void,
): ContentChecks {
  const checks = new Map<string, Check>();
  const lines = Array.from({ length: AT_ONCE }, serial);
  let started = 0;

  function start({ source, version }: Pick<Submission, 'source' | 'version'>): Check {
    const hash = async (): Promise<void> => {
      const { endpoint, path } = await partners.reach(source);
      const read = await hashSource(await endpoint.read(path, { noFollow: true, signal }));
      if (read.version.size === version.size && read.version.mtime === version.mtime) check.sha256 = read.sha256;
    };
    const check: Check = {
      done: (lines[started++ % AT_ONCE] as Serial)(hash)
        // A file that cannot be read goes on waiting, where `status` and FileStuck show it.
        .catch((error: unknown) => (isFault(error) || signal.aborted ? undefined : onError(error)))
        .finally(() => {
          check.endedAt = performance.now();
        }),
    };
    return check;
  }

  return {
    async hashes(files) {
      if (files.length === 0) return [];
      for (const [key, { endedAt = Number.POSITIVE_INFINITY }] of checks) {
        if (performance.now() - endedAt > FORGET_AFTER_MS) checks.delete(key);
      }
      const mine = files.map((file) => {
        const key = `${stampOf(file.version)} ${formatLocation(file.source)}`;
        const check = checks.get(key) ?? start(file);
        checks.set(key, check);
        return { key, check };
      });
      await Promise.race([Promise.all(mine.map(({ check }) => check.done)), pause(WAIT_MS)]);
      for (const { key, check } of mine) if (check.endedAt !== undefined) checks.delete(key);
      return mine.map(({ check }) => check.sha256);
    },
  };
}
