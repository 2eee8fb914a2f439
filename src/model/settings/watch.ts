import type { Location } from '../work.ts';

export const SETTLE_MS = 2000;
/** Linux writes a changed file back after 30 s, and looks for such files every 5 s. */
export const SHARE_SETTLE_MS = 40_000;

export interface WatchSettings {
  name: string;
  /** With `partner`, a folder there, polled every `scanIntervalMs`. */
  location: Location;
  /** The same folder as a core elsewhere sees it. */
  corePath?: string;
  recursive: boolean;
  settleMs: number;
  /** In its place, for a file on a share that cannot tell of writers. */
  shareSettleMs: number;
  scanIntervalMs: number;
  existing: 'process' | 'ignore';
  /** A template with `{name}` and `{stem}`. */
  marker?: string;
  /** Globs on a name; one with a slash is on the path below the watch. */
  ignore: string[];
  /** Real paths below the watch that dropgate itself writes to. They are left out. */
  excluded: string[];
  /** A file that waits longer than this raises FileStuck. Default 1h. */
  stuckAfterMs: number;
  /** False: scan only. Default true. */
  events: boolean;
}
