import { isWhole } from '../../../model/copy.ts';
import { hasEffect } from '../../../model/records.ts';
import type { Steps } from '../../../model/steps.ts';
import { keepHours } from '../../run/hours.ts';
import type { Run } from '../../run/run.ts';
import { checkArrival, checkClaim } from '../../source/arrival.ts';
import { runCommand } from './command.ts';
import { INDEX_OF } from './indexes.ts';
import { checkSet } from './set.ts';
import { claimBytes, runVerify } from './verify.ts';

/** What a rule asks for before its `send` or its Process. False if one of these steps has failed. */
export async function runEarlySteps(run: Run, { hours, companions, verify, run: command }: Steps): Promise<boolean> {
  const { cursor, spec } = run;
  const { codes } = cursor;
  if (!spec.file) return true;
  const hasFailed = (): boolean => Object.values(INDEX_OF).some((index) => (codes[index] ?? 0) !== 0);
  if (hasFailed()) return false;
  const isUnderWay = cursor.startedIn !== undefined || Object.values(cursor.copies).some(isWhole);
  const hasEffects = isUnderWay || run.steps.some(({ kind, code }) => hasEffect(kind) && code === 0);
  // What may have happened already is seen to its end at any hour.
  if (!isUnderWay) keepHours(hours, `the rule "${run.row.rule}"`);
  if (!hasEffects) {
    const isReadByCommand = command !== undefined || spec.work?.kind === 'process';
    await checkClaim(run);
    await checkArrival(run, spec.file.source, isReadByCommand && !verify && !cursor.sha256);
  }
  if (companions && !isUnderWay) await checkSet(run, cursor.round !== undefined);
  if (verify && codes[INDEX_OF.verify] === undefined) await runVerify(run, verify);
  if (verify?.unique && !spec.repeat && !isUnderWay && !hasFailed()) await claimBytes(run);
  if (command && codes[INDEX_OF.run] === undefined && !hasFailed()) await runCommand(run, command);
  return !hasFailed();
}
