import { isFault } from '../../base/fault.ts';
import { type Action, abandoned, isWhole, nextAction, type WholeCopy } from '../../model/copy.ts';
import type { StepRecord } from '../../model/records.ts';
import type { Run } from '../run/run.ts';
import { finishRetiring } from '../source/finish-retiring.ts';
import { look, publish } from './publish.ts';

/** For a cancel: a whole copy is taken back, unless it turns out to have been published already. */
export async function withdrawCopies(run: Run): Promise<void> {
  const { copies } = run.cursor;
  for (const [id, state] of Object.entries(copies)) {
    if (!isWhole(state)) continue;
    const { record } = state;
    const action = await settle(run, state);
    if (action.do === 'finish') {
      delete copies[id];
      const delivered: StepRecord = { ...record, proof: action.proof };
      if (id === String(record.index)) run.finishStep(record.index, 0, delivered);
      else run.steps.push(delivered);
      continue;
    }
    if (action.do === 'doubt' || (action.do === 'wait' && action.phase === 'publishing')) {
      const message = `${record.target} was complete, and may have been delivered already`;
      run.steps.push({ ...record, code: 8, proof: 'in-doubt', message });
      run.note('cancelled', message);
    }
    copies[id] = abandoned(state);
  }
  await run.save();
  await finishRetiring(run);
}

async function settle(run: Run, state: WholeCopy): Promise<Action> {
  const { phase, staged } = state;
  if (phase === 'resolved') return nextAction(phase, { saw: 'nothing' });
  try {
    const target = await run.reach(state.target);
    const action = nextAction(phase, await look(run, state, target));
    // Half an append is worse than a whole one.
    if (action.do !== 'publish-again' || staged.ifExists !== 'append') return action;
    return nextAction(phase, await publish(run, staged, state, target, 'after-silence'));
  } catch (error) {
    if (!isFault(error)) throw error;
    return phase === 'staged' ? { do: 'fail' } : { do: 'doubt', why: 'elsewhere' };
  }
}
