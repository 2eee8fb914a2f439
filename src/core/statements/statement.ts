import type { StepRecord } from '../../api/types.ts';
import { Fault, isFault, messageOf, ProblemsError } from '../../base/fault.ts';
import { machineId } from '../../base/machine.ts';
import type { Commands } from '../../endpoints/endpoint.ts';
import type { Side, Step } from '../../language/program.ts';
import { atPartner } from '../partners/partner-fault.ts';
import { keepPartnerHours } from '../run/hours.ts';
import type { Run } from '../run/run.ts';

export interface Statement<Kind extends Step> {
  run: Run;
  step: Kind;
  index: number;
  /** The partner, unless the SNODE is this host. */
  snode: string | undefined;
}

type Result = Pick<StepRecord, 'code'> & Partial<StepRecord>;

/** Runs a step that has one record. A fault that cannot pass becomes code 8; any other is thrown. */
export async function recorded(
  { run, step, index }: Statement<Exclude<Step, { kind: 'jump' }>>,
  known: Partial<StepRecord>,
  perform: () => Promise<Result>,
): Promise<void> {
  const startedAt = Date.now();
  const result = await perform().catch((error: unknown): Result => {
    if (error instanceof ProblemsError || (isFault(error) && !error.retryable)) {
      return { code: 8, message: messageOf(error) };
    }
    throw atPartner(known.partner, error);
  });
  const record = { index, kind: step.kind, label: step.label, startedAt, endedAt: Date.now(), ...known, ...result };
  run.finishStep(index, result.code, record);
}

export function partnerOf(side: Side, snode: string | undefined): string | undefined {
  return side === 'snode' ? snode : undefined;
}

export async function commandsAt(run: Run, partner: string | undefined): Promise<Commands> {
  if (run.cursor.startedIn === undefined) keepPartnerHours(run, { partner });
  const { commands } = (await run.reach({ partner, path: '' })).endpoint;
  if (commands) return commands;
  throw new Fault('invalid', `The partner "${partner}" only stores files. Only another dropgate runs commands`);
}

/** Records, before a command starts, that it may have. Tells whether and where an earlier attempt did the same. */
export async function markStarted(run: Run): Promise<'first' | 'here' | 'elsewhere'> {
  const { store, settings, lease } = run.context;
  const earlier = run.cursor.startedIn;
  const here = store.dialect === 'sqlite' ? 'here' : `${machineId()} ${settings().state}`;
  run.cursor.startedIn ??= here;
  await run.save();
  await lease.confirm(run.signal);
  return earlier === undefined ? 'first' : earlier === here ? 'here' : 'elsewhere';
}

export const NOT_RESTARTED =
  'It was interrupted, and may have done a part of its work. It is not run again unless restart=yes says so';
