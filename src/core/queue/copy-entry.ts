import type { Origin } from '../../api/types.ts';
import type { NewEntry } from '../../store/add-entries.ts';
import type { EntryRow, Spec } from '../../store/entry.ts';

/** A new entry that does what `row` does, ready to run. */
export function copyEntry(row: EntryRow, origin: Origin, spec: Spec): NewEntry {
  return {
    origin,
    status: 'WA',
    process: row.process ?? undefined,
    rule: row.rule ?? undefined,
    watch: row.watch ?? undefined,
    path: row.path ?? undefined,
    size: row.size ?? undefined,
    partner: row.partner ?? undefined,
    submitter: row.submitter,
    priority: row.priority,
    class: row.class,
    lane: row.lane ?? undefined,
    spec: { ...spec, retained: undefined },
  };
}
