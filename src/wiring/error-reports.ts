import { isFault, messageOf } from '../base/fault.ts';
import type { AgentLog } from '../log/create-log.ts';
import type { NewEvent } from '../model/work.ts';

/** A fault that goes on is logged again after this long. */
const REPEAT_MS = 60_000;
/** It counts as over when it has not come for this long. */
const OVER_MS = 5000;
const MOST_REMEMBERED = 200;

export interface ErrorReports {
  /** For what a background task could not handle: the store being away or full, or a bug. */
  report(error: unknown, final?: boolean): void;
  /** The faults that hold work up now. */
  problems(): string[];
}

export function errorReports(log: AgentLog, raise: (event: NewEvent) => void): ErrorReports {
  const seen = new Map<string, { toldAt: number; seenAt: number; expected: boolean }>();
  return {
    report(error, final = false) {
      const expected = isFault(error);
      const contents = expected
        ? `Work is paused. ${error.message}`
        : (error instanceof Error && error.stack) || messageOf(error);
      const now = performance.now();
      const last = seen.get(contents);
      // One that comes back after a quiet time is news again.
      const known = last && now - last.seenAt < REPEAT_MS ? last : undefined;
      if (known) known.seenAt = now;
      if (known && now - known.toldAt < REPEAT_MS) return;
      if (seen.size >= MOST_REMEMBERED) seen.clear();
      seen.set(contents, { toldAt: now, seenAt: now, expected });
      // Logged here as well as by the router, since the store may be what has failed.
      log.error(
        expected ? {} : { detail: contents },
        expected ? contents : `A fault in dropgate itself: ${messageOf(error)}`,
      );
      // A store that is away is no fault of the handling, whichever part meets it first.
      const event = { title: 'AgentError', contents, source: 'dropgate', fault: true, final: final && !expected };
      if (!known) raise({ ...event, time: Date.now() });
    },
    problems: () =>
      [...seen].flatMap(([text, { seenAt, expected }]) =>
        expected && performance.now() - seenAt < OVER_MS ? text : [],
      ),
  };
}
