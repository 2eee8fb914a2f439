import { isFault } from '../../base/fault.ts';
import { type Occupant, readCursor } from '../../model/cursor.ts';
import type { Replaced, StepRecord } from '../../model/records.ts';
import { formatLocation } from '../../model/work.ts';
import type { LastWriter } from '../../store/targets.ts';
import { CustodyFull } from '../custody/space.ts';
import type { Reached } from '../partners/partners.ts';
import type { Run } from '../run/run.ts';
import { takeIn, tellOfFull } from '../source/keep.ts';
import { type Copy, recordOf } from './copy.ts';
import { refuseNameClash } from './name-clash.ts';

/** Before the first byte goes to a partner, since a direct upload leaves nothing to look at afterwards. */
export async function lookBeforeUpload(run: Run, copy: Copy, target: Reached): Promise<void> {
  const { cursor, context } = run;
  const writers = await context.recorder.lastWriters(formatLocation(copy.to));
  await refuseNameClash(run, copy, writers);
  const occupant = await occupantOf(run, target, writers, recordOf(copy, copy.to, 0));
  if (occupant === undefined) return;
  // An upload that is cut has destroyed it too.
  cursor.overwritten = { ...cursor.overwritten, [copy.id]: occupant };
  await run.save();
}

/**
 * Notes in `record` that it takes the place of what dropgate delivered from another source. If that source was
 * deleted, the target has the last copy, which goes into custody first. `isDirect`: it is too late to look.
 */
export async function noteReplaced(
  run: Run,
  copy: Copy,
  target: Reached,
  record: StepRecord,
  isDirect: boolean,
): Promise<void> {
  const occupant = isDirect ? run.cursor.overwritten?.[copy.id] : await lookBeforePublishing(run, copy, target, record);
  if (occupant === undefined || occupant.sha256 === record.sha256) return;
  const { number, source, size, isLastCopy } = occupant;
  // Reading a file at a partner may count as collecting it.
  const bytes: Replaced['bytes'] = !isLastCopy ? 'at-source' : target.partner === undefined ? 'in-custody' : 'lost';
  if (bytes === 'in-custody') {
    const until = Date.now() + run.context.settings().custody.keepMs;
    try {
      await takeIn(run, { from: copy.to }, { part: `replaced ${copy.id}`, size, reason: 'replaced', until });
    } catch (error) {
      // It was collected just now.
      if (isFault(error, 'missing')) return;
      if (error instanceof CustodyFull)
        tellOfFull(run, error, 'It waits, or it would replace the last copy of another file');
      throw error;
    }
  }
  record.replaced = { number, source, bytes };
}

async function lookBeforePublishing(
  run: Run,
  copy: Copy,
  target: Reached,
  record: StepRecord,
): Promise<Occupant | undefined> {
  const writers = await run.context.recorder.lastWriters(record.target as string);
  if (target.partner === undefined) await refuseNameClash(run, copy, writers);
  return occupantOf(run, target, writers, record);
}

async function occupantOf(
  run: Run,
  target: Reached,
  writers: LastWriter[],
  record: StepRecord,
): Promise<Occupant | undefined> {
  const writer = writers.find(({ isExact }) => isExact);
  if (!writer || writer.number === run.row.number) return undefined;
  const steps = JSON.parse(writer.steps ?? '[]') as StepRecord[];
  const earlier = steps.findLast((step) => step.target === record.target && step.code === 0);
  if (!earlier?.source || earlier.source === record.source || earlier.sha256 === record.sha256) return undefined;
  // Where a partner hides its files, it is taken to have collected this one.
  const found = await target.endpoint.stat(target.path).catch((error: unknown) => {
    if (!isFault(error) || error.kind === 'unreachable' || target.partner === undefined) throw error;
  });
  if (found?.type !== 'file' || found.version.size !== earlier.bytesWritten) return undefined;
  const { source, sha256 } = earlier;
  const isLastCopy = readCursor(writer.cursor, 0).deleted === true;
  return { number: writer.number, source, sha256, size: found.version.size, isLastCopy };
}
