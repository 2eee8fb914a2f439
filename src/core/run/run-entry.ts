import { isFault, messageOf, ProblemsError } from '../../base/fault.ts';
import type { Program } from '../../language/program.ts';
import { locate } from '../queue/places.ts';
import { programOf } from '../queue/programs.ts';
import { runSend } from '../statements/send.ts';
import { bringBack, takeAway } from './afterwards.ts';
import { checkArrival, checkClaim, isArrival } from './arrival.ts';
import { endStartedTask, removeLeftovers, withdrawStaged } from './leftovers.ts';
import { type Outcome, outcomeOfPassingFault, outcomeOfSteps } from './outcome.ts';
import { reportOutcome } from './report.ts';
import type { Run } from './run.ts';
import { runProgram } from './run-program.ts';
import { Interrupted, LeaseLost, Unsendable } from './stops.ts';

/** Takes an entry as far as it can go, and records what became of it. */
export async function runEntry(run: Run): Promise<void> {
  const { work } = run.spec;
  let program: Program | undefined;
  let outcome: Outcome;
  try {
    try {
      if (work?.kind === 'process') program = await programOf(run.context.store, work);
      await perform(run, program);
      outcome = outcomeOfSteps(run);
      await tidySource(run, outcome);
    } catch (error) {
      outcome = await outcomeOfError(run, error);
    }
    if (outcome.ended === 'cancelled') await endStartedTask(run, program);
    if (outcome.ended) outcome.sweep = await removeLeftovers(run, program);
    await reportOutcome(run, outcome);
  } catch (error) {
    if (!(error instanceof LeaseLost)) throw error;
  }
}

async function perform(run: Run, program: Program | undefined): Promise<void> {
  const { spec, cursor, row } = run;
  const { work, file } = spec;
  run.throwIfAskedToStop();
  if (file && cursor.movedTo !== undefined) await bringBack(run, file, cursor.movedTo);
  // From a staged copy on, the file may have been delivered and taken away: it is not looked for again.
  const nothingStaged = row.generation === 1 || !Object.values(cursor.copies).some(({ staged }) => staged);
  if (file && work?.kind === 'send') {
    // Were its target away, it would otherwise keep a newer version waiting behind it.
    const unsent = work.targets.some((_, index) => cursor.codes[index] === undefined);
    if (row.generation > 1 && unsent && nothingStaged) await checkArrival(run, file.source, false);
    return runSend(run, work, file.source);
  }
  if (file && nothingStaged && cursor.startedIn === undefined && Object.keys(cursor.codes).length === 0) {
    if (program) await checkClaim(run);
    const readsItFirst = program !== undefined && startsByCopyingArrival(run, program);
    if (!readsItFirst || row.generation > 1) await checkArrival(run, file.source, !readsItFirst && !cursor.sha256);
  }
  if (program) await runProgram(run, program);
}

function startsByCopyingArrival(run: Run, { steps: [first] }: Program): boolean {
  if (first?.kind !== 'copy' || first.from.side !== 'pnode' || first.from.wildcard || first.from.pipe) return false;
  return isArrival(run, locate(first.from, undefined, run.context.settings().folder));
}

async function tidySource(run: Run, outcome: Outcome): Promise<void> {
  const { file, onSuccess, onFailure } = run.spec;
  if (!file) return;
  const afterwards = outcome.ended === 'succeeded' ? onSuccess : onFailure;
  if (afterwards === undefined) {
    // A command of the Process may have taken the file away.
    if (run.steps.some(({ command }) => command !== undefined) && file.source.partner === undefined) {
      run.released = await run.context.partners.local.stat(file.source.path).then(
        (found) => found === undefined,
        () => false,
      );
    }
    return;
  }
  run.progress = { step: outcome.ended === 'succeeded' ? 'onSuccess' : 'onFailure', bytes: 0 };
  // A crash must find the steps done, or it would look for a file that is no longer there. A staged copy tells that.
  if (outcome.ended !== 'succeeded' || run.spec.work?.kind !== 'send') await run.save();
  try {
    await takeAway(run, file, afterwards);
  } catch (error) {
    if (!isFault(error) || (error.retryable && outcome.ended === 'succeeded')) throw error;
    if (outcome.ended === 'failed') outcome.error = `${outcome.error}. onFailure failed too: ${error.message}`;
    else {
      const cause = `Its steps succeeded, but onSuccess failed: ${error.message}`;
      Object.assign(outcome, { ended: 'failed', code: 8, step: 'onSuccess', error: cause } satisfies Outcome);
    }
  }
}

async function outcomeOfError(run: Run, error: unknown): Promise<Outcome> {
  if (error instanceof LeaseLost || run.signal.reason instanceof LeaseLost) throw new LeaseLost();
  if (error instanceof Unsendable) return { ended: error.state, error: error.message };
  const passing = isFault(error) && error.retryable;
  if (error instanceof Interrupted || run.signal.aborted || (passing && run.request)) return outcomeOfInterruption(run);
  if (passing) return outcomeOfPassingFault(run, error);
  if (isFault(error) || error instanceof ProblemsError) return { ended: 'failed', code: 8, error: messageOf(error) };
  run.context.onError(error);
  return { status: 'HE', code: 16, step: run.progress?.step, error: `A fault in dropgate itself: ${messageOf(error)}` };
}

async function outcomeOfInterruption(run: Run): Promise<Outcome> {
  if (run.request?.startsWith('hold')) return { status: 'HS' };
  if (run.request === undefined) {
    run.note('interrupted', 'It was interrupted, and goes on from here');
    return { status: 'WA' };
  }
  await withdrawStaged(run);
  return { ended: 'cancelled', code: 8 };
}
