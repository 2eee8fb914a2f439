import { type Fault, isFault } from '../../base/fault.ts';
import type { Outcome } from '../../model/outcome.ts';
import type { RetrySettings } from '../../model/settings.ts';
import { PartnerFault } from '../partners/partner-fault.ts';
import { eventOf } from '../run/fields.ts';
import type { Run } from '../run/run.ts';
import { countingCodes } from '../statements/answer.ts';

/** A partner that asks for a longer pause is asked again after this one. */
const LONGEST_ASKED_WAIT_MS = 86_400_000;
const HOUR_MS = 3_600_000;

/** A Process ends with the highest code of its steps, and only 0 is success. */
export function outcomeOfSteps(run: Run): Outcome & { is: 'succeeded' | 'failed' } {
  const codes = countingCodes(run);
  const code = codes.reduce((highest, [, each]) => Math.max(highest, each), 0);
  if (code === 0) return { is: 'succeeded' };
  const first = Number(codes.find(([, each]) => each !== 0)?.[0]);
  const record = run.steps.findLast(({ index, code }) => index === first && code !== 0);
  const ofRule = record?.kind === 'task' ? 'run' : record?.kind;
  const step = record?.label ?? (first < 0 ? ofRule : `${record?.kind} ${first + 1}`);
  return { is: 'failed', code, error: record?.message ?? '', step };
}

/** How long to wait after this many failed tries; undefined once all retries are used up. */
export function retryWait({ short, long }: RetrySettings, attempts: number): number | undefined {
  if (attempts <= short.attempts) return short.waitMs;
  return attempts <= short.attempts + long.attempts ? long.waitMs : undefined;
}

export async function outcomeOfPassingFault(run: Run, fault: Fault): Promise<Outcome> {
  const { partners } = run.context;
  const at = fault instanceof PartnerFault ? fault : undefined;
  const error = fault.message;
  if (fault.bareMountPoint !== undefined) tellOfMissingMount(run, fault.bareMountPoint, error);
  if (at?.state === 'paused') return { is: 'paused', waitsFor: at.partner, error };
  const down = at && (at.state === 'down' || (at.kind === 'unreachable' && (await partners.isDown(at.partner))));
  const waitsFor = down ? at.partner : undefined;
  const waitMs = retryWait(partners.retryOf(at?.partner), ++run.attempts);
  const step = run.progress?.step;
  if (waitMs === undefined) return { is: 'held-in-error', waitsFor, error, step, code: 8 };
  const askedMs = fault.retryAfterMs ?? (isFault(fault.cause) ? fault.cause.retryAfterMs : undefined) ?? 0;
  const nextAt = Date.now() + Math.max(waitMs, Math.min(askedMs, LONGEST_ASKED_WAIT_MS));
  return { is: 'retrying', nextAt, waitsFor, error, step };
}

/** However many files wait for a mount, it is told once an hour. */
function tellOfMissingMount(run: Run, mount: string, cause: string): void {
  const { node } = run.context.settings();
  const event = eventOf(run, { title: 'MountMissing', fault: true }, cause, { mount, node, cause });
  run.events.push({ ...event, key: `MountMissing ${node} ${mount} ${Math.floor(Date.now() / HOUR_MS)}` });
}
