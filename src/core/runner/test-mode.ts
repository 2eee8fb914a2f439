import { Fault } from '../../base/fault.ts';
import type { Program } from '../../language/program.ts';
import { keptBackBy, letsRun } from '../../model/test-mode.ts';
import { remoteOf } from '../queue/places.ts';
import type { Run } from '../run/run.ts';
import { KeptBack } from '../run/stops.ts';

/** Throws for work that test mode does not let start. What has begun goes on, and so does the handling of a fault. */
export function obeyTestMode({ row, spec, cursor, context }: Run, program: Program | undefined): void {
  const { testMode, node } = context.settings();
  const { work, file, steps } = spec;
  if (!testMode || spec.final || (!work && !steps)) return;
  if (cursor.startedIn !== undefined || Object.keys(cursor.codes).length + Object.keys(cursor.copies).length > 0)
    return;
  const places = [...(work?.kind === 'send' ? work.targets : []), ...(file ? [file.source] : [])];
  const named = (...names: (string | null | undefined)[]): string[] => names.filter((name) => typeof name === 'string');
  const subject = {
    rule: named(row.rule),
    process: named(row.process),
    partner: named(program?.options.snode, row.partner, ...places.map(remoteOf)),
    submitter: [row.submitter, `${row.submitter}@${node}`],
  };
  if (letsRun(testMode, subject)) return;
  const reason = keptBackBy({ testMode });
  throw testMode.otherwise === 'hold'
    ? new KeptBack(reason)
    : new Fault('refused', `It was not run, because of ${reason}`);
}
