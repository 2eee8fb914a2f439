import type { EntryDetail, Operations } from '../api/operations.ts';
import { isFault } from '../base/fault.ts';
import { pause } from '../base/loop.ts';

export const WARNING = 4;
export const ERROR = 8;

export interface Outcome {
  entry?: EntryDetail;
  /** The completion code; 8 if it did not get to one, and 4 if it goes on without us. */
  code: number;
  message: string;
}

interface Waiting {
  /** 0 is no limit. */
  timeoutMs: number;
  /** Ends the wait, not the Process. */
  signal: AbortSignal;
  onLook(entry: EntryDetail): void;
  onFault(message: string): void;
}

/** Waits until a Process has ended, or is held in a way that waiting cannot end. */
export async function awaitProcess(operations: Operations, number: number, waiting: Waiting): Promise<Outcome> {
  const deadline = performance.now() + (waiting.timeoutMs || Number.POSITIVE_INFINITY);
  let entry: EntryDetail | undefined;
  for (let waitMs = 20; ; waitMs = Math.min(waitMs * 1.3, 250)) {
    try {
      entry = await operations.entry(number);
      const outcome = outcomeOf(entry);
      if (outcome) return { entry, ...outcome };
      waiting.onLook(entry);
    } catch (error) {
      // The Process outlives a restart of the core or the database, and so does the wait.
      if (!isFault(error) || !error.retryable) throw error;
      waiting.onFault(error.message);
    }
    if (waiting.signal.aborted) {
      return { entry, code: WARNING, message: `Process ${number} goes on. "dropgate cancel ${number}" ends it.` };
    }
    const left = deadline - performance.now();
    if (left <= 0)
      return { entry, code: WARNING, message: `Process ${number} has not ended in time. It stays in the queue.` };
    await pause(Math.min(waitMs, left), waiting.signal);
  }
}

function outcomeOf({ number, state, status, code, error }: EntryDetail): Outcome | undefined {
  const cause = error ? `: ${error.replace(/\.$/, '')}.` : '.';
  if (status === 'HE') {
    return {
      code: Math.max(code ?? 0, ERROR),
      message: `Process ${number} is held in error${cause} "dropgate release ${number}" tries it again.`,
    };
  }
  if (status === 'HR') {
    return {
      code: WARNING,
      message: `Process ${number} is retained, so it does not end. Each of its runs has a number of its own.`,
    };
  }
  if (status !== undefined) return undefined;
  if (state === 'succeeded') return { code: 0, message: `Process ${number} succeeded.` };
  const ending = state === 'failed' ? `failed with code ${code || ERROR}` : `was ${state}`;
  // An exit status has eight bits, and 256 must not read as success.
  return { code: Math.min(code || ERROR, 255), message: `Process ${number} ${ending}${cause}` };
}
