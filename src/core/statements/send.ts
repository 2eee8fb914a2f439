import { formatLocation, type Location, type SendWork } from '../../model/work.ts';
import { allCopies } from '../copy/all-copies.ts';
import { transfer } from '../copy/transfer.ts';
import type { Run } from '../run/run.ts';

/** The built-in Process. Each target is a step of its own, so that one that is away holds up no other. */
export function runSend(run: Run, { targets, ifExists }: SendWork, from: Location): Promise<void> {
  const { attempts } = run;
  run.progress = { step: `send to ${targets.map(formatLocation).join(', ')}`, bytes: 0 };
  const copies = targets.flatMap((to, index) =>
    run.cursor.codes[index] !== undefined
      ? []
      : transfer(run, { id: String(index), index, from, to, ifExists }, (record) => {
          run.finishStep(index, record.code, record);
          run.attempts = attempts;
        }),
  );
  return allCopies(copies);
}
