import { Fault } from '../../base/fault.ts';
import type { ProcessOptions } from '../../language/program.ts';
import type { Settings } from '../../model/settings.ts';
import type { Symbols } from '../../model/work.ts';
import { addOnce } from '../../store/once.ts';
import type { Store } from '../../store/sql.ts';
import { newEntry } from './new-entry.ts';

export const DEEPEST_SUBMIT = 16;

export interface ChildProcess {
  file: string;
  text: string;
  symbols: Symbols;
  options: ProcessOptions;
  /** It is queued once for a key. */
  key: string;
  /** How many `submit` steps led to it. */
  depth: number;
  by: string;
  final?: boolean;
}

/** Queues the Process of a `submit` step, from this node or from a partner. */
export async function submitOnce(store: Store, settings: Settings, child: ChildProcess): Promise<number> {
  const { file, text, symbols, options, key, depth, by, final } = child;
  if (depth > DEEPEST_SUBMIT) {
    throw new Fault(
      'invalid',
      `Cannot submit ${file}: Processes may submit each other at most ${DEEPEST_SUBMIT} deep. Does it submit itself?`,
    );
  }
  const entry = newEntry(
    { work: { kind: 'process', file, text, symbols } },
    { origin: 'process', submitter: by, overrides: options, depth, final },
    settings,
  );
  const [added] = await store.transaction((tx) => addOnce(tx, [{ key, entry }]));
  return added?.number ?? 0;
}
