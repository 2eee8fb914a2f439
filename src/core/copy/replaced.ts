import { isFault } from '../../base/fault.ts';
import { readCursor } from '../../model/cursor.ts';
import type { Replaced, StepRecord } from '../../model/records.ts';
import { CustodyFull } from '../custody/space.ts';
import type { Reached } from '../partners/partners.ts';
import type { Run } from '../run/run.ts';
import { takeIn, tellOfFull } from '../source/keep.ts';
import type { Copy } from './copy.ts';
import { refuseNameClash } from './name-clash.ts';

/**
 * Notes in `record` that it is about to replace what dropgate delivered from another source. If that source was
 * deleted, the target has the last copy, which goes into custody first. `overwritten`: it is too late for that.
 */
export async function noteReplaced(
  run: Run,
  copy: Copy,
  target: Reached,
  record: StepRecord,
  overwritten: boolean,
): Promise<void> {
  // A direct upload has written over it by now, so nothing tells whether it had been collected.
  if (overwritten) return;
  const writers = await run.context.recorder.lastWriters(record.target as string);
  if (target.partner === undefined) await refuseNameClash(run, copy, writers);
  const writer = writers.find(({ isExact }) => isExact);
  if (!writer || writer.number === run.row.number) return;
  const steps = JSON.parse(writer.steps ?? '[]') as StepRecord[];
  const earlier = steps.findLast((step) => step.target === record.target && step.code === 0);
  if (!earlier?.source || earlier.source === record.source || earlier.sha256 === record.sha256) return;
  // Where a partner hides its files, it is taken to have collected this one.
  const found = await target.endpoint.stat(target.path).catch((error: unknown) => {
    if (!isFault(error) || error.kind === 'unreachable' || target.partner === undefined) throw error;
  });
  if (found?.type !== 'file' || found.version.size !== earlier.bytesWritten) return;
  let bytes: Replaced['bytes'] = 'at-source';
  if (readCursor(writer.cursor, 0).deleted) {
    const until = Date.now() + run.context.settings().custody.keepMs;
    const deposit = { part: `replaced ${copy.id}`, size: found.version.size, reason: 'replaced', until } as const;
    // Reading a file at a partner may count as collecting it.
    bytes = target.partner === undefined ? 'in-custody' : 'lost';
    try {
      if (bytes === 'in-custody') await takeIn(run, { from: copy.to }, deposit);
    } catch (error) {
      // It was collected just now.
      if (isFault(error, 'missing')) return;
      if (error instanceof CustodyFull)
        tellOfFull(run, error, 'It waits, or it would replace the last copy of another file');
      throw error;
    }
  }
  record.replaced = { number: writer.number, source: earlier.source, bytes };
}
