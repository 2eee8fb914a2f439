import { Fault, isFault } from '../../base/fault.ts';
import { type Action, abandoned, type CopyState, isWhole, nextAction, type WholeCopy } from '../../model/copy.ts';
import type { Proof, StepRecord } from '../../model/records.ts';
import { formatLocation } from '../../model/work.ts';
import { atPartner } from '../partners/partner-fault.ts';
import type { Reached } from '../partners/partners.ts';
import { eventOf } from '../run/fields.ts';
import { keepPartnerHours } from '../run/hours.ts';
import type { Run } from '../run/run.ts';
import { InDoubt } from '../run/stops.ts';
import { type Copy, recordOf } from './copy.ts';
import { refuseFolderInName } from './name-clash.ts';
import { look, publish, type Seen } from './publish.ts';
import { lookBeforeUpload } from './replaced.ts';
import { write } from './stage.ts';
import { abandon, discardCrashed, discardOrLeave } from './temporary-files.ts';

const MOST_WRITINGS = 4;

const reasons = {
  gone: 'its temporary file is gone, and dropgate cannot tell who took it',
  elsewhere: 'the place that it was written to is another one now',
};

/**
 * Delivers one file, once, by carrying out what model/copy.ts decides. A fault that cannot pass becomes a record with
 * code 8; any other is thrown. `onEnd` is called in the same turn in which the copy leaves the cursor, so no save has
 * neither.
 */
export async function transfer(run: Run, copy: Copy, onEnd: (record: StepRecord) => void): Promise<void> {
  const startedAt = Date.now();
  const { copies } = run.cursor;
  const earlier = copies[copy.id];
  let target: Reached | undefined;
  try {
    let proof: Proof = 'assumed';
    if (!isWhole(earlier)) keepPartnerHours(run, copy.to);
    if (earlier?.phase !== 'resolved') {
      target = await run.reach(isWhole(earlier) ? earlier.target : copy.to);
      if (run.cursor.crashed) await discardCrashed(run, copy.id, target);
      proof = await deliver(run, copy, target, startedAt);
    }
    const state = copies[copy.id] as WholeCopy;
    const { record, phase } = state;
    // These two do not use their temporary file up, and an append is done whether or not that could be removed.
    const isLocalAppend = state.staged.ifExists === 'append' && target?.partner === undefined;
    if (phase === 'resolved' || isLocalAppend) await discardOrLeave(run, state);
    delete copies[copy.id];
    record.endedAt = Date.now();
    record.proof = proof;
    onEnd(record);
    // Nothing at the partner tells of a direct upload, so a crash would put it in doubt with its source gone.
    if (phase === 'closing') await run.save();
  } catch (error) {
    if (!isFault(error) || error.retryable) throw atPartner(target?.partner, error);
    const state = copies[copy.id];
    // To fail now would say that it was not delivered.
    if (isWhole(state)) throw await doubt(run, copy.id, state, `dropgate cannot look for it. ${error.message}`);
    onEnd({ ...recordOf(copy, copy.to, startedAt), code: 8, message: error.message });
  }
}

async function deliver(run: Run, copy: Copy, target: Reached, startedAt: number): Promise<Proof> {
  const { copies } = run.cursor;
  const { id } = copy;
  let seen: Seen = { saw: 'nothing' };
  for (let writings = 0; ; ) {
    const action: Action = nextAction(copies[id]?.phase, seen);
    const state = copies[id] as WholeCopy;
    const fault: Fault | undefined = 'fault' in seen ? seen.fault : undefined;
    switch (action.do) {
      case 'write':
        if (writings++ === MOST_WRITINGS) throw new Fault('unavailable', fault?.message ?? 'It could not be written');
        refuseFolderInName(copy);
        if (copy.ifExists === 'replace' && target.partner !== undefined) await lookBeforeUpload(run, copy, target);
        seen = await write(run, copy, target, startedAt);
        break;
      case 'look':
        seen = await look(run, state, target);
        break;
      case 'publish':
        await enter(run, id, { ...state, phase: 'publishing' });
        seen = await publish(run, copy, state, target, 'after-refusal');
        break;
      case 'publish-again':
        seen = await publish(run, copy, state, target, 'after-silence');
        break;
      case 'finish':
        return action.proof;
      case 'wait':
        if (action.phase === 'abandoned') await giveUp(run, id, target);
        else if (action.phase !== state.phase) await enter(run, id, { ...state, phase: action.phase });
        throw passing(fault as Fault);
      case 'start-over':
        await giveUp(run, id, target);
        if (fault?.retryAfterMs !== undefined || fault?.kind === 'unreachable') throw passing(fault);
        break;
      case 'fail':
        await giveUp(run, id, target);
        throw fault;
      case 'doubt':
        throw await doubt(run, id, state, `${reasons[action.why]}${fault ? `. ${fault.message}` : ''}`);
    }
  }
}

function enter(run: Run, id: string, state: CopyState): Promise<void> {
  run.cursor.copies[id] = state;
  return run.save();
}

// Stored before the discard, or a crash would find a staged file gone.
async function giveUp(run: Run, id: string, target: Reached): Promise<void> {
  await enter(run, id, abandoned(run.cursor.copies[id] as CopyState));
  await abandon(run, id, target);
}

function passing(fault: Fault): Fault {
  return fault.retryable ? fault : new Fault('unavailable', fault.message, { cause: fault });
}

async function doubt(run: Run, id: string, state: WholeCopy, reason: string): Promise<InDoubt> {
  // The first reason is the telling one.
  const why = state.phase === 'in-doubt' ? state.why : reason.replace(/\.$/, '');
  const target = state.record.target ?? formatLocation(state.target);
  const text =
    `${target} may or may not have been delivered: ${why}. ` +
    `Find out, and then use "dropgate resolve ${run.row.number}" with --delivered or --send-again`;
  run.events.push(
    eventOf(run, { title: 'DeliveryInDoubt', fault: true, key: state.token }, text, { target, cause: why }),
  );
  await enter(run, id, { ...state, phase: 'in-doubt', why });
  return new InDoubt(text);
}
