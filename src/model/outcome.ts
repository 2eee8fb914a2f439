import type { EntryState, QueueStatus } from './records.ts';

interface Cause {
  error: string;
  /** Where it happened. */
  step?: string;
}

/** What becomes of an entry after a run. */
export type Outcome =
  | { is: 'succeeded' }
  | ({ is: 'failed'; code: number } & Cause)
  | { is: 'cancelled' }
  /** The version that was claimed is no longer there. */
  | ({ is: 'gone' | 'superseded' | 'skipped' } & Cause)
  /** An earlier Process has made this version itself, and sent it. */
  | ({ is: 'handled' } & Cause)
  /** By a shutdown: it goes on at the next start. */
  | { is: 'interrupted' }
  | ({ is: 'retrying'; nextAt: number; waitsFor?: string } & Cause)
  /** Until its hours. */
  | ({ is: 'postponed'; nextAt: number } & Cause)
  /** Its partner is out of use until someone says otherwise. */
  | ({ is: 'paused'; waitsFor: string } & Cause)
  /** By test mode. */
  | { is: 'kept-back'; waitsFor: string }
  /** By an operator. */
  | { is: 'held' }
  | ({ is: 'held-in-error'; code: number; waitsFor?: string } & Cause)
  | ({ is: 'in-doubt' } & Cause);

/** An outcome as the table `entries` has it: it has `ended`, or is back in the queue with a `status`. */
export interface Fate extends Partial<Cause> {
  ended?: EntryState;
  status?: QueueStatus;
  code?: number;
  nextAt?: number;
  waitsFor?: string;
}

const fates: Record<Outcome['is'], Fate> = {
  succeeded: { ended: 'succeeded', code: 0 },
  failed: { ended: 'failed' },
  cancelled: { ended: 'cancelled', code: 8 },
  gone: { ended: 'gone' },
  superseded: { ended: 'superseded' },
  skipped: { ended: 'skipped' },
  handled: { ended: 'superseded' },
  interrupted: { status: 'WA' },
  retrying: { status: 'WR' },
  postponed: { status: 'WS' },
  paused: { status: 'WC' },
  'kept-back': { status: 'HO' },
  held: { status: 'HS' },
  'held-in-error': { status: 'HE' },
  'in-doubt': { status: 'HE', code: 8 },
};

export function fateOf(outcome: Outcome): Fate {
  return outcome.is === 'succeeded' ? fates.succeeded : { ...fates[outcome.is], ...outcome };
}
