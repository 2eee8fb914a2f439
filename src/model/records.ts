// What the history records of an entry. Times are milliseconds since 1970.

export const activeStates = ['queued', 'running', 'held'] as const;
export const endStates = [
  'succeeded',
  'failed',
  'cancelled',
  /** The file vanished before its turn. */
  'gone',
  /** The file changed before it was sent; the new version is an arrival of its own. */
  'superseded',
  'skipped',
  'unmatched',
  'ignored',
] as const;
export type EntryState = (typeof activeStates)[number] | (typeof endStates)[number];

export const queueOfStatus = {
  EX: 'exec',
  WA: 'wait',
  WC: 'wait',
  WS: 'timer',
  WR: 'timer',
  HI: 'hold',
  HC: 'hold',
  HO: 'hold',
  HS: 'hold',
  HR: 'hold',
  HE: 'hold',
} as const;
export type QueueStatus = keyof typeof queueOfStatus;

/** What started it. 'fault' is an event that is a fault; 'partner' is a partner's work on this node. */
export type Origin = 'file' | 'submit' | 'event' | 'fault' | 'schedule' | 'process' | 'retained' | 'partner';

/** How it is known that a target has a file. model/copy.ts says when each holds. */
export const proofs = ['confirmed', 'assumed', 'in-doubt'] as const;
export type Proof = (typeof proofs)[number];

export interface Replaced {
  number: number;
  source: string;
  /** Where its bytes are now: dropgate left its source, or took them into custody, or they are lost. */
  bytes: 'at-source' | 'in-custody' | 'lost';
}

export const stepKinds = ['copy', 'task', 'job', 'submit', 'if', 'verify', 'transform'] as const;

/** Whether a step of this kind shows outside dropgate. */
export function hasEffect(kind: StepRecord['kind']): boolean {
  return kind !== 'if' && kind !== 'verify' && kind !== 'transform';
}

/** One finished step. A wildcard copy has one for each file. */
export interface StepRecord {
  /** Below 0 for the steps that a rule puts before its `send` or its Process. */
  index: number;
  kind: (typeof stepKinds)[number];
  label?: string;
  startedAt: number;
  endedAt: number;
  code: number;
  /** The cause of a failure, or a short account. */
  message?: string;
  partner?: string;
  source?: string;
  target?: string;
  bytesRead?: number;
  bytesWritten?: number;
  /** Of what was written. */
  sha256?: string;
  resumedAt?: number;
  command?: string;
  output?: string;
  /** The Process that a `submit` queued. */
  child?: number;
  /** For a copy that came as far as its publishing call. */
  proof?: Proof;
  /** What another dropgate knows this delivery by. */
  token?: string;
  /** An earlier delivery from another source that this copy took the place of. */
  replaced?: Replaced;
}

export const noteKinds = [
  'retry',
  'held',
  'released',
  'changed',
  'cancelled',
  'interrupted',
  'retried',
  'deleted',
  'moved',
  'kept',
  'custody',
  'resolved',
  'waiting',
  'receipt',
  'refused',
] as const;

/** Something else on a Process's timeline. */
export interface Note {
  time: number;
  kind: (typeof noteKinds)[number];
  text: string;
  by?: string;
}
