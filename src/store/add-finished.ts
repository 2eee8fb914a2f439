import type { StepRecord } from '../api/types.ts';
import type { NewEntry } from './add-entries.ts';
import { countHour } from './count-hour.ts';
import { addOnce } from './once.ts';
import { wakeCalled } from './requeue.ts';
import type { Sql } from './sql.ts';

export interface FinishedForPartner {
  /** It is recorded once for a key. */
  key?: string;
  partner: string;
  process: string;
  path?: string;
  state: 'succeeded' | 'failed';
  step: StepRecord;
}

/** Records what a partner did, or was refused, on this node. */
export async function addFinished(tx: Sql, finished: FinishedForPartner[]): Promise<void> {
  const results = await addOnce(
    tx,
    finished.map(({ key, partner, process, path, state, step }): { key?: string; entry: NewEntry } => ({
      key,
      entry: {
        origin: 'partner',
        ended: state,
        process,
        path,
        partner,
        submitter: partner,
        size: step.bytesWritten ?? step.bytesRead,
        sha256: step.sha256,
        code: step.code,
        error: state === 'failed' ? step.message : undefined,
        spec: {},
        steps: [step],
      },
    })),
  );
  const added = finished.filter((_, index) => results[index]?.added);
  for (const partner of new Set(added.map(({ partner }) => partner))) await wakeCalled(tx, partner);
  const copies = added.filter(({ state, step }) => state === 'succeeded' && step.kind === 'copy');
  await countHour(tx, {
    deliveries: copies.length,
    failures: added.filter(({ state }) => state === 'failed').length,
    bytes: copies.reduce((sum, { step }) => sum + (step.bytesWritten ?? 0), 0),
  });
}
