import { formatLocation, sameStamp } from '../../../model/work.ts';
import type { Kept } from '../../custody/custody.ts';
import { atPartner } from '../../partners/partner-fault.ts';
import type { Run } from '../../run/run.ts';
import { isAlike, whereNow } from '../../source/arrival.ts';
import {
  claimedReading,
  companionsOf,
  lostCompanion,
  type Member,
  partOfMember,
  versionOfMember,
} from '../../source/companions.ts';
import type { Reading } from '../../source/content.ts';
import { keepCompanion } from '../../source/keep.ts';
import { INDEX_OF } from './indexes.ts';

/**
 * Makes sure that every companion that is still to go can be read, so that no set is begun that cannot be finished.
 * With `mayBeMended`, after a command or an operator's retry, whatever has its name now counts.
 */
export async function checkSet(run: Run, mayBeMended: boolean): Promise<void> {
  for (const member of companionsOf(run)) {
    const { name, source, state } = member;
    const wasSent = run.steps.some((step) => step.source === formatLocation(source) && step.code === 0);
    const isKept = (await keptCompanion(run, member)) !== undefined;
    // The main file's name was written over while it waited, so these are the companions of the next one.
    if (wasSent || (isKept && (!mayBeMended || run.cursor.standIn?.kind === 'custody'))) continue;
    const { endpoint, path, partner } = await run.reach(whereNow(run, source));
    const found = await endpoint.stat(path).catch((error: unknown) => Promise.reject(atPartner(partner, error)));
    if (found?.type !== 'file') {
      if (!isKept) throw lostCompanion(run, name, 'vanished');
    } else if (mayBeMended && !sameStamp(found.version, versionOfMember(member))) {
      Object.assign(state, { version: found.version, sha256: undefined });
      if (name === run.spec.steps?.verify?.checksum && run.cursor.codes[INDEX_OF.run] === undefined) {
        delete run.cursor.codes[INDEX_OF.verify];
      }
    } else if (!isAlike(found.version, versionOfMember(member))) throw lostCompanion(run, name, 'changed');
  }
}

export async function readingOf(run: Run, member: Member): Promise<Reading> {
  const kept =
    member.source.partner === undefined
      ? await keptCompanion(run, member)
      : await keepCompanion(run, member, 'fetched');
  return { ...claimedReading(run, member), kept };
}

async function keptCompanion({ row, context }: Run, member: Member): Promise<Kept | undefined> {
  const holding = await context.custody.find({ number: row.number, part: partOfMember(member) });
  return holding.is === 'here' ? holding.kept : undefined;
}
