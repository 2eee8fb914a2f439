import { Fault } from '../../base/fault.ts';
import { remoteOf } from '../queue/places.ts';
import type { Run } from '../run/run.ts';
import { isArrival, keptArrival } from './arrival.ts';
import { CopyContent, type Reading } from './content.ts';
import { fetched, heldElsewhere } from './keep.ts';

/** Opens a copy's bytes wherever they are now: at its source, or in custody. The caller closes them. */
export async function openContent(run: Run, reading: Reading): Promise<CopyContent> {
  return new CopyContent(run, { ...reading, kept: reading.kept ?? (await keptSource(run, reading)) }).open();
}

/** The file in custody that a copy is served from, if there is to be one. */
export async function keptSource(run: Run, reading: Reading): Promise<Reading['kept']> {
  const { from, pipe, produced, make } = reading;
  if (make) return make();
  if (pipe || produced) return undefined;
  const arrival = isArrival(run, from);
  let kept: Reading['kept'];
  if (arrival && run.cursor.standIn?.kind === 'custody') {
    const holding = await keptArrival(run);
    if (holding.is === 'elsewhere') throw heldElsewhere(holding.host);
    if (holding.is !== 'here') throw new Fault('missing', 'The copy of it that was in custody has been removed');
    kept = holding.kept;
  } else if (remoteOf(from) !== undefined) kept = await fetched(run, reading);
  if (arrival && kept) run.cursor.sha256 ??= kept.sha256;
  return kept;
}
