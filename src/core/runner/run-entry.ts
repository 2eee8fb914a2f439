import { isFault, messageOf, ProblemsError } from '../../base/fault.ts';
import type { Program } from '../../language/program.ts';
import { isWhole } from '../../model/copy.ts';
import { fateOf, type Outcome } from '../../model/outcome.ts';
import { needsParcel } from '../../model/steps.ts';
import { withdrawCopies } from '../copy/withdraw.ts';
import { locate } from '../queue/places.ts';
import { programOf } from '../queue/programs.ts';
import { isOpenNow, keepPartnerHours } from '../run/hours.ts';
import type { Run } from '../run/run.ts';
import { AlreadyHandled, InDoubt, Interrupted, KeptBack, LeaseLost, Postponed, Unsendable } from '../run/stops.ts';
import { acceptRework, checkArrival, checkClaim, checkSnapshot, isArrival, keptArrival } from '../source/arrival.ts';
import { keepAttachment } from '../source/attachment.ts';
import { companionsOf } from '../source/companions.ts';
import { snapshotArrival } from '../source/keep.ts';
import { readAnswer } from '../source/read-answer.ts';
import { bringBack } from '../source/retire.ts';
import { followMovedWatch, switchToCustody, withStandIn } from '../source/stand-in.ts';
import { runSend } from '../statements/send.ts';
import { endStartedTask, removeLeftovers } from './leftovers.ts';
import { outcomeOfPassingFault, outcomeOfSteps } from './outcome.ts';
import { reportOutcome } from './report.ts';
import { runProgram } from './run-program.ts';
import { obeyTestMode } from './test-mode.ts';
import { tidySource } from './tidy-source.ts';

/** Takes an entry as far as it can go, and records what became of it. */
export async function runEntry(run: Run): Promise<void> {
  const { work } = run.spec;
  let program: Program | undefined;
  let outcome: Outcome;
  try {
    try {
      if (work?.kind === 'process') program = await programOf(run.context.store, work);
      try {
        await perform(run, program);
      } catch (error) {
        if (!(error instanceof Unsendable && (await switchToCustody(run, error, program)))) throw error;
        await perform(run, program);
      }
      outcome = await tidySource(run, outcomeOfSteps(run));
    } catch (error) {
      outcome = await outcomeOfError(run, error);
    }
    if (outcome.is === 'cancelled') await endStartedTask(run, program);
    if (fateOf(outcome).ended) await removeLeftovers(run, program);
    else if (!run.signal.aborted && outcome.is !== 'interrupted') await snapshotArrival(run);
    await reportOutcome(run, outcome);
  } catch (error) {
    if (!(error instanceof LeaseLost)) throw error;
  }
}

async function perform(run: Run, program: Program | undefined): Promise<void> {
  const { spec, cursor, row } = run;
  const { work, file, steps } = spec;
  run.throwIfAskedToStop();
  obeyTestMode(run, program);
  if (file) {
    // Outside its hours a partner may well be away, and that must use up no retries.
    if (!isOpenNow(run, file.source) && !cursor.stepsDone && (await keptArrival(run)).is !== 'here') {
      keepPartnerHours(run, file.source);
    }
    await followMovedWatch(run);
    // Once the steps are done, it is `onSuccess` that has moved a companion, and there it stays.
    for (const member of cursor.stepsDone ? [] : companionsOf(run)) {
      if (member.state.movedTo) await bringBack(run, member, member.state.movedTo);
    }
    if (cursor.movedTo !== undefined) await bringBack(run, file, cursor.movedTo);
    // Store format 1 did not note what a command had made of the file.
    if (row.nonce === '') await acceptRework(run);
    if (row.generation > 1 || row.kept) await checkSnapshot(run);
    if (spec.notify) run.attachment = await keepAttachment(run);
    if (spec.answer) await readAnswer(run);
    if (spec.receipt) await snapshotArrival(run, 'receipt');
  }
  if (file && steps) {
    const { runEarlySteps, sendParcel } = await import('../statements/rule/rule-steps.ts');
    if (cursor.stepsDone || !(await runEarlySteps(run, steps))) return;
    if (work?.kind === 'send' && needsParcel(steps)) return sendParcel(run, work, file.source, steps);
  }
  // From a whole copy on, the file may have been delivered and taken away: it is not looked for again.
  const nothingWhole = row.generation === 1 || !Object.values(cursor.copies).some(isWhole);
  if (file && work?.kind === 'send') {
    // Were its target away, it would otherwise keep a newer version waiting behind it.
    const unsent = work.targets.some((_, index) => cursor.codes[index] === undefined);
    if (row.generation > 1 && unsent && nothingWhole) await checkArrival(run, file.source, false);
    return runSend(run, work, file.source);
  }
  if (file && !steps && nothingWhole && cursor.startedIn === undefined && Object.keys(cursor.codes).length === 0) {
    if (program) await checkClaim(run);
    const readsItFirst = program !== undefined && startsByCopyingArrival(run, program);
    if (!readsItFirst || row.generation > 1) await checkArrival(run, file.source, !readsItFirst && !cursor.sha256);
  }
  if (program) await runProgram(run, await withStandIn(run, program));
}

function startsByCopyingArrival(run: Run, { steps: [first] }: Program): boolean {
  if (first?.kind !== 'copy' || first.from.side !== 'pnode' || first.from.wildcard || first.from.pipe) return false;
  return isArrival(run, locate(first.from, undefined, run.context.settings().folder));
}

async function outcomeOfError(run: Run, error: unknown): Promise<Outcome> {
  if (error instanceof LeaseLost || run.signal.reason instanceof LeaseLost) throw new LeaseLost();
  const cause = { error: messageOf(error), step: run.progress?.step };
  if (error instanceof Unsendable) return { is: error.state, error: error.message };
  if (error instanceof AlreadyHandled) return { is: 'handled', error: error.message };
  if (error instanceof KeptBack) return { is: 'kept-back', waitsFor: error.message };
  const waits = (isFault(error) && error.retryable) || error instanceof Postponed || error instanceof InDoubt;
  if (error instanceof Interrupted || run.signal.aborted || (waits && run.request)) return outcomeOfInterruption(run);
  if (error instanceof InDoubt) return { is: 'in-doubt', ...cause };
  if (error instanceof Postponed) return { is: 'postponed', nextAt: error.until, error: error.message };
  if (isFault(error) && error.retryable) return outcomeOfPassingFault(run, error);
  if (isFault(error) || error instanceof ProblemsError) return { is: 'failed', code: 8, error: cause.error };
  run.context.onError(error);
  return { is: 'held-in-error', code: 16, step: cause.step, error: `A fault in dropgate itself: ${cause.error}` };
}

async function outcomeOfInterruption(run: Run): Promise<Outcome> {
  if (run.request?.startsWith('hold')) return { is: 'held' };
  if (run.request === undefined) {
    run.note('interrupted', 'It was interrupted, and goes on from here');
    return { is: 'interrupted' };
  }
  await withdrawCopies(run);
  return { is: 'cancelled' };
}
