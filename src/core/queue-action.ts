import type { Origin } from '../api/types.ts';
import type { Settings } from '../model/settings.ts';
import type { Action } from '../model/work.ts';
import { addEntry } from '../store/add-entries.ts';
import type { Sql } from '../store/sql.ts';
import { newEntry } from './queue/new-entry.ts';

/** Queues what a rule asks for on an event, and gives its number. */
export function queueAction(
  tx: Sql,
  settings: Settings,
  action: Action,
  { origin, rule }: { origin: Origin; rule: string },
): Promise<number> {
  const occasion = { origin, rule, submitter: settings.node, final: origin === 'fault' || undefined };
  return addEntry(tx, newEntry(action, occasion, settings));
}
