import { isFault } from '../../base/fault.ts';
import type { Afterwards } from '../../model/work.ts';
import { writeArchived } from '../../store/archived.ts';
import { hashSource } from '../hash-source.ts';
import { atPartner } from '../partners/partner-fault.ts';
import type { Run } from '../run/run.ts';
import { isAlike } from '../source/arrival.ts';
import { companionsOf } from '../source/companions.ts';
import { type Retiree, takeAway } from '../source/retire.ts';

/** Before the main file, so that none is left behind by itself. */
export async function retireCompanions(run: Run, key: 'onSuccess' | 'onFailure'): Promise<void> {
  for (const member of companionsOf(run)) {
    const { [key]: afterwards, state } = member;
    if (afterwards === undefined || afterwards.kind === 'keep') continue;
    if (state.movedTo === undefined && !state.deleted) await takeAway(run, member, afterwards);
    await startKeeping(run, member, afterwards, state.movedTo);
  }
}

/** `keep`: notes the archived file for removal, if it is provably the one that this entry put there. */
export async function startKeeping(
  run: Run,
  file: Retiree,
  afterwards: Afterwards,
  to: string | undefined,
): Promise<void> {
  if (afterwards.kind !== 'move' || afterwards.keepMs === undefined || to === undefined) return;
  const { source, state = run.cursor } = file;
  const { endpoint, path, partner } = await run.reach({ ...source, path: to });
  try {
    const found = await endpoint.stat(path);
    const handled = state.version ?? file.version;
    if (found?.type !== 'file') return;
    // After a crash, `to` is only where it was meant to go. A move to another disk or bucket may give a new date.
    if (!isAlike(found.version, handled) && run.row.generation > 1) {
      if (partner !== undefined || found.version.size !== handled.size) return;
      const read = await hashSource(await endpoint.read(path, { noFollow: true, signal: run.signal }));
      if (read.sha256 !== state.sha256) return;
    }
    const row = {
      ...{ partner: source.partner ?? '', path: to, number: run.row.number, version: JSON.stringify(found.version) },
      ...{ sha256: state.sha256 ?? null, due_at: Date.now() + afterwards.keepMs, tries: 0 },
    };
    // The entry's ending comes after it, and makes it durable.
    await run.context.store.transaction((tx) => writeArchived(tx, [row]), { durable: false });
  } catch (error) {
    if (!isFault(error) || error.retryable) throw atPartner(partner, error);
    run.note('kept', `${to} will not be removed, as dropgate cannot look at it. ${error.message}`);
  }
}
