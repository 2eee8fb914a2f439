import { dirname, join } from 'node:path';
import { isFault } from '../../base/fault.ts';
import { temporaryName } from '../../base/names.ts';
import { movingToken } from '../../endpoints/endpoint.ts';
import { eventOf } from '../run/fields.ts';
import type { Run } from '../run/run.ts';
import { whereNow } from './arrival.ts';
import { companionsOf } from './companions.ts';
import { type Retiree, retiringToken, takeAway } from './retire.ts';

/** For a cancel: a source that an earlier run had set aside would otherwise stay hidden for good. */
export async function finishRetiring(run: Run): Promise<void> {
  const { spec, row, context } = run;
  if (!spec.file || spec.file.source.partner !== undefined || row.generation === 1) return;
  const which = retiredFor(run);
  if (which === undefined) return;
  const files: [Retiree, typeof spec.onSuccess][] = [[spec.file, spec[which]]];
  for (const companion of companionsOf(run)) files.unshift([companion, companion[which]]);
  for (const [file, afterwards] of files) {
    if (afterwards === undefined || afterwards.kind === 'keep') continue;
    const token = retiringToken(run, file.name);
    const { path } = whereNow(run, file.source);
    if (afterwards.kind === 'move') {
      run.leave({ copy: { target: whereNow(run, { path: afterwards.to }), token: movingToken(token) } });
    }
    try {
      if (await context.partners.local.isRetiring?.(path, token)) await takeAway(run, file, afterwards);
    } catch (error) {
      if (!isFault(error)) throw error;
      const aside = join(dirname(path), temporaryName(token));
      const text = `It is cancelled, and its source may be left under the hidden name ${aside}. ${error.message}`;
      run.note('kept', text);
      run.events.push(eventOf(run, { title: 'FileStuck', fault: true }, text, { cause: error.message }));
    }
  }
}

function retiredFor({ spec: { onSuccess, onFailure }, cursor }: Run): 'onSuccess' | 'onFailure' | undefined {
  const codes = Object.values(cursor.codes);
  if (codes.length > 0) return codes.every((code) => code === 0) ? 'onSuccess' : 'onFailure';
  if (!cursor.crashed) return undefined;
  // The run was cut before it could store its outcome. A move is safer than a delete.
  return onFailure?.kind === 'move' && onSuccess?.kind !== 'move' ? 'onFailure' : 'onSuccess';
}
