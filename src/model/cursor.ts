import type { CopyState } from './copy.ts';
import type { StepRecord } from './records.ts';
import type { Checkpoint, Json, Staged } from './staged.ts';
import type { SourceState } from './steps.ts';
import type { FileVersion, Location } from './work.ts';

/** Where an arrival's bytes are read once its own path no longer has them. */
export type StandIn =
  /** A newer version has taken its name. */
  | { kind: 'custody' }
  /** Its watch has moved from one folder to another. */
  | { kind: 'moved'; from: string; to: string };

/** What an entry leaves to a later sweep. */
export type Leftover =
  /** A local folder where a core that was only paused may still write a temporary file. */
  | { folder: string }
  /** A temporary file whose target could not be reached. */
  | { copy: { target: Location; token: string; checkpoint?: { detail?: Json } } };

/** A file at a target that dropgate delivered from another source. */
export interface Occupant {
  number: number;
  source: string;
  size: number;
  sha256?: string;
  /** Its source was deleted. */
  isLastCopy: boolean;
}

/** Where an entry stands, so that any core can go on with it. */
export interface Cursor {
  /** The code of each finished step, by index. A run follows the Process from the top and passes over these. */
  codes: Record<number, number>;
  /** The steps whose code only answers an `if`. */
  answered?: number[];
  /** How often a command has asked to be tried later. */
  putOff?: number;
  /** How often an operator has retried it. */
  round?: number;
  /** How often it has been given other steps. An index then means other work, so keys differ too. */
  edition?: number;
  /** Keyed by the step's index, and for a wildcard a hash of the file's name. */
  copies: Record<string, CopyState>;
  /** What was at a partner when an upload began, keyed like `copies`. */
  overwritten?: Record<string, Occupant>;
  /** The files that the current wildcard copy found at its start: name and size. */
  files?: [string, number][];
  /** The command of the current step may have been started, with this state folder. */
  startedIn?: string;
  /** Generations up to this one are accounted for: they left only what `copies` and `crashed` tell of. */
  settled?: number;
  /** Generations that ended without a word, and may have left temporary files. */
  crashed?: number[];
  /** They go to the sweep when the run's outcome is stored. */
  leftovers?: Leftover[];
  /** The arrival as it was read, where that differs from the claim, and its hash. */
  version?: FileVersion;
  sha256?: string;
  standIn?: StandIn;
  /** Keyed by `./` and the companion's name. */
  companions?: Record<string, SourceState>;
  /** A rule's steps have all succeeded, and only `onSuccess` is left. */
  stepsDone?: boolean;
  /** The arrival is an answer file, and has been stored as one. */
  answerRead?: boolean;
  /** What `onSuccess` or `onFailure` did with the source. */
  movedTo?: string;
  deleted?: boolean;
}

/** A copy as store format 1 has it. */
interface UnnamedCopy {
  target: Location;
  token: string;
  version?: FileVersion;
  checkpoint?: Checkpoint;
  staged?: Staged;
  record?: StepRecord;
}

/** `lastGeneration` is that of the last run that may have written it. */
export function readCursor(stored: string | null, lastGeneration: number): Cursor {
  const cursor: Cursor = { codes: {}, copies: {} };
  if (stored === null) return cursor;
  Object.assign(cursor, JSON.parse(stored));
  for (const [id, copy] of Object.entries<CopyState | UnnamedCopy>(cursor.copies)) {
    if (!('phase' in copy)) cursor.copies[id] = named(copy, (cursor.settled ?? 0) < lastGeneration);
  }
  return cursor;
}

// Format 1 did not record a refusal. A run that ended in order with a staged file has most likely met one.
function named({ target, token, version, checkpoint, staged, record }: UnnamedCopy, crashed: boolean): CopyState {
  if (staged && record) return { phase: crashed ? 'publishing' : 'staged', target, token, staged, record };
  if (checkpoint && version) return { phase: 'writing', target, token, resume: { checkpoint, version } };
  return { phase: 'abandoned', target, token, detail: checkpoint?.detail };
}

export function doubtsOf({ copies }: Cursor): [id: string, copy: CopyState & { phase: 'in-doubt' }][] {
  return Object.entries(copies).flatMap(([id, copy]) => (copy.phase === 'in-doubt' ? [[id, copy]] : []));
}
