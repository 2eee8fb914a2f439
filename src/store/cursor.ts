import type { StepRecord } from '../api/types.ts';
import type { Checkpoint, Staged } from '../endpoints/endpoint.ts';
import type { FileVersion, Location } from '../model/work.ts';

/** A copy that has left something at its target. */
export interface CopyState {
  target: Location;
  token: string;
  /** The source that the checkpoint belongs to. */
  version?: FileVersion;
  checkpoint?: Checkpoint;
  /** From here on the copy can only be published: it may have been already. */
  staged?: Staged;
  record?: StepRecord;
}

/** Where an entry stands, so that any core can go on with it. */
export interface Cursor {
  /** The code of each finished step, by index. A run follows the Process from the top and passes over these. */
  codes?: Record<number, number>;
  /** How often an operator has retried it. */
  round?: number;
  /** Keyed by the step's index, and for a wildcard a hash of the file's name. */
  copies?: Record<string, CopyState>;
  /** The files that the current wildcard copy found at its start: name and size. */
  files?: [string, number][];
  /** The command of the current step may have been started, with this state folder. */
  startedIn?: string;
  /** Generations up to this one are accounted for: they left only what `copies` and `crashed` tell of. */
  settled?: number;
  /** Generations that ended without a word, and may have left temporary files. */
  crashed?: number[];
  /** The arrival as it was read, where that differs from the claim, and its hash. */
  version?: FileVersion;
  sha256?: string;
  /** What `onSuccess` or `onFailure` did with the source. */
  movedTo?: string;
  deleted?: boolean;
}
