import { isFault } from '../../base/fault.ts';
import type { Outcome } from '../../model/outcome.ts';
import type { Afterwards } from '../../model/work.ts';
import type { Spec } from '../../store/entry.ts';
import { transfer } from '../copy/transfer.ts';
import type { Run } from '../run/run.ts';
import { keptArrival, whereNow } from '../source/arrival.ts';
import { keepUnproven } from '../source/keep.ts';
import { ARCHIVE_COPY, takeAway } from '../source/retire.ts';
import { retireCompanions, startKeeping } from './retire-set.ts';

type Arrival = NonNullable<Spec['file']>;

/** `onSuccess` and `onFailure`. Gives the entry's outcome after them. */
export async function tidySource(run: Run, outcome: Outcome & { is: 'succeeded' | 'failed' }): Promise<Outcome> {
  const { file, onSuccess, onFailure, work, steps } = run.spec;
  const succeeded = outcome.is === 'succeeded';
  const afterwards = file && (succeeded ? onSuccess : onFailure);
  if (steps && succeeded && !run.cursor.stepsDone) {
    if (steps.verify?.unique) await (await import('../statements/rule/rule-steps.ts')).noteBytesDelivered(run);
    run.cursor.stepsDone = true;
  }
  if (!file || !afterwards) {
    await keepUnproven(run, false);
    // A command of the Process may have taken the file away.
    if (file && file.source.partner === undefined && run.steps.some(({ command }) => command !== undefined)) {
      run.released = await run.context.partners.local.stat(whereNow(run, file.source).path).then(
        (found) => found === undefined,
        () => false,
      );
    }
    return outcome;
  }
  run.progress = { step: succeeded ? 'onSuccess' : 'onFailure', bytes: 0 };
  // A crash must find the steps done, or it would look for a file that is no longer there. A whole copy tells that.
  if (!succeeded || steps || work?.kind !== 'send') await run.save();
  try {
    if (await keepUnproven(run, afterwards.kind === 'delete')) {
      await retireCompanions(run, succeeded ? 'onSuccess' : 'onFailure');
      await startKeeping(run, file, afterwards, await retire(run, file, afterwards));
    } else {
      run.note('kept', 'Nothing proves yet that it was taken, and custody has no room for it, so it was not deleted');
    }
    return outcome;
  } catch (error) {
    if (!isFault(error) || (error.retryable && succeeded)) throw error;
    if (!succeeded) return { ...outcome, error: `${outcome.error}. onFailure failed too: ${error.message}` };
    return {
      is: 'failed',
      code: 8,
      step: 'onSuccess',
      error: `Its steps succeeded, but onSuccess failed: ${error.message}`,
    };
  }
}

/** Gives the path that it was archived under. */
async function retire(run: Run, file: Arrival, afterwards: Afterwards): Promise<string | undefined> {
  if (await takeAway(run, file, afterwards)) return run.cursor.movedTo;
  if (afterwards.kind !== 'move' || file.source.partner !== undefined) return;
  // The archive gets each version that was handled, also one whose name has been written over.
  const holding = await keptArrival(run);
  if (holding.is !== 'here') return;
  const to = whereNow(run, { path: afterwards.to });
  const copy = { id: ARCHIVE_COPY, index: -1, from: file.source, kept: holding.kept, to, ifExists: 'rename' } as const;
  let archived: string | undefined;
  await transfer(run, copy, ({ code, target, message }) => {
    if (code === 0) archived = target;
    if (code === 0) run.note('moved', `Its copy in custody was archived as ${target}`);
    else run.note('kept', `Its copy in custody could not be archived: ${message}`);
  });
  return archived;
}
