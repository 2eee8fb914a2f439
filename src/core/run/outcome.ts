import type { EntryState, QueueStatus } from '../../api/types.ts';
import { type Fault, messageOf } from '../../base/fault.ts';
import type { RetrySettings } from '../../model/settings.ts';
import type { Leftover } from '../../store/leftovers.ts';
import { PartnerFault } from '../partners/partner-fault.ts';
import type { Run } from './run.ts';

/** What becomes of an entry after a run: it has `ended`, or goes back to the queue with a `status`. */
export interface Outcome {
  ended?: EntryState;
  status?: QueueStatus;
  nextAt?: number;
  waitsFor?: string;
  code?: number;
  error?: string;
  /** Where the error happened. */
  step?: string;
  sweep?: Leftover[];
}

/** A Process ends with the highest code of its steps, and only 0 is success. */
export function outcomeOfSteps({ cursor, steps }: Run): Outcome {
  const code = Object.values(cursor.codes).reduce((highest, each) => Math.max(highest, each), 0);
  if (code === 0) return { ended: 'succeeded', code };
  const first = Number(Object.entries(cursor.codes).find(([, each]) => each !== 0)?.[0]);
  const record = steps.findLast(({ index, code }) => index === first && code !== 0);
  return { ended: 'failed', code, error: record?.message, step: record?.label ?? `${record?.kind} ${first + 1}` };
}

/** How long to wait after this many failed tries; undefined once all retries are used up. */
export function retryWait({ short, long }: RetrySettings, attempts: number): number | undefined {
  if (attempts <= short.attempts) return short.waitMs;
  return attempts <= short.attempts + long.attempts ? long.waitMs : undefined;
}

export async function outcomeOfPassingFault(run: Run, fault: Fault): Promise<Outcome> {
  const { partners } = run.context;
  const at = fault instanceof PartnerFault ? fault : undefined;
  const error = messageOf(fault);
  if (at?.state === 'paused') return { status: 'WC', waitsFor: at.partner, error };
  const down = at && (at.state === 'down' || (at.kind === 'unreachable' && (await partners.isDown(at.partner))));
  const waitsFor = down ? at.partner : undefined;
  const waitMs = retryWait(partners.retryOf(at?.partner), ++run.attempts);
  const step = run.progress?.step;
  if (waitMs === undefined) return { status: 'HE', waitsFor, error, step, code: 8 };
  return { status: 'WR', nextAt: Date.now() + waitMs, waitsFor, error, step };
}
