import { type Fault, isFault } from '../../base/fault.ts';
import { PublishFault } from '../../endpoints/endpoint.ts';
import type { Failure, Observation, WholeCopy } from '../../model/copy.ts';
import type { Finding } from '../../model/staged.ts';
import type { IfExists } from '../../model/work.ts';
import type { Reached } from '../partners/partners.ts';
import type { Run } from '../run/run.ts';
import { addressOf, type Copy } from './copy.ts';

/** An observation, with the Fault that tells an operator of it. */
export type Seen = Observation | (Observation & { fault: Fault });

/** The stored phase is `publishing`. */
export async function publish(
  run: Run,
  { ifExists }: Pick<Copy, 'ifExists'>,
  state: WholeCopy,
  target: Reached,
  call: 'first' | 'after-refusal' | 'after-silence',
): Promise<Seen> {
  const { lease } = run.context;
  if (!lease.fresh) await lease.confirm(run.signal);
  try {
    await target.endpoint.publish(state.staged, call !== 'first');
    return { saw: 'success' };
  } catch (fault) {
    if (!isFault(fault)) throw fault;
    const failure = failureOf(fault, ifExists);
    if (call !== 'after-silence' || failure === 'unknown') return { saw: 'failure', failure, fault };
    return { saw: 'second-failure', failure, fault, finding: await findingOf(run, state, target) };
  }
}

export async function look(run: Run, state: WholeCopy, target: Reached): Promise<Seen> {
  return { saw: 'finding', finding: await findingOf(run, state, target) };
}

async function findingOf(run: Run, { address, target, staged }: WholeCopy, { endpoint }: Reached): Promise<Finding> {
  if (address !== undefined && address !== addressOf(run, target)) return 'elsewhere';
  return endpoint.find(staged);
}

export function failureOf(fault: Fault, ifExists: IfExists): Failure {
  const effect = fault instanceof PublishFault ? fault.effect : fault.kind === 'unreachable' ? 'unknown' : undefined;
  if (effect === 'unknown' || effect === 'void') return effect;
  if (effect === undefined && fault.kind === 'missing') return 'vanished';
  if (fault.retryable) return 'refused';
  return fault.kind === 'exists' && ifExists === 'rename' ? 'void' : 'impossible';
}
