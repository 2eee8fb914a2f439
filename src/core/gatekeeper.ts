import type { MemberReport } from '../api/types.ts';
import type { Action, Decision, FileVersion, Location, NewEvent } from '../model/work.ts';

/** One settled file, and what the rules say about it. */
export interface Submission {
  watch: string;
  /** Below the watch, with forward slashes. */
  path: string;
  version: FileVersion;
  /** Where the core finds it. */
  source: Location;
  /** The marker's full path beside `source`. It goes when the file is deleted or moved. */
  marker?: string;
  decision: Decision;
  /** Tell whether it is a new arrival, and if so leave it unclaimed. */
  onlyAsk?: boolean;
  /** Who the history names; by default the core's node. The API sets it to the agent's token. */
  submitter?: string;
}

export type ClaimResult =
  | { outcome: 'accepted'; number: number }
  | { outcome: 'already-claimed' }
  /** The answer to `onlyAsk` for a new arrival. */
  | { outcome: 'unclaimed' }
  /** It cannot be told yet whether this is new content. Submit it again after a while. */
  | { outcome: 'later' }
  /** This agent may not submit it. The core has recorded why; do not submit this version again. */
  | { outcome: 'refused'; reason: string };

/** A small value that outlives restarts: a log file's offset, the last slot of a schedule. */
export interface Mark {
  key: string;
  value: string;
}

/**
 * All that an agent asks of a core: a function call in one program, HTTP between two.
 * Every call may be repeated without harm. A call that throws may or may not have taken effect.
 */
export interface Gatekeeper {
  /** One result for each submission, in order. At most 1,000 at a time. */
  claim(submissions: Submission[]): Promise<ClaimResult[]>;
  /** For each file, whether exactly this stamp is claimed. Unmatched files count as unclaimed: rules change. */
  claimed(watch: string, files: { path: string; version: FileVersion }[]): Promise<boolean[]>;
  /** Stores the events and the mark in one transaction. */
  raise(events: NewEvent[], mark?: Mark): Promise<void>;
  /** Queues a schedule's Process, once for each key, and stores the mark with it. */
  fire(schedule: string, key: string, action: Action, mark: Mark, submitter?: string): Promise<void>;
  readMark(key: string): Promise<string | undefined>;
  /** The paths that arrived in a watch in a span of time, a page at a time; pass the last `number` as `after`. */
  arrivals(watch: string, from: number, to: number, after?: number): Promise<{ number: number; path: string }[]>;
  /** How an agent of a core elsewhere shows up in `status`. */
  report(member: MemberReport): Promise<void>;
}
