import { nextStart } from '../../language/start-time.ts';
import { addEntry } from '../../store/add-entries.ts';
import { changeEntry, retainedEntries } from '../../store/change-entry.ts';
import type { EntryRow, Spec } from '../../store/entry.ts';
import type { Sql } from '../../store/sql.ts';
import { copyEntry } from './copy-entry.ts';

export function runRetained(tx: Sql, row: EntryRow): Promise<number> {
  return addEntry(tx, copyEntry(row, 'retained', JSON.parse(row.spec) as Spec));
}

/** Runs a copy of each retained Process whose time has come. Times that were missed make one run between them. */
export async function runDueRetained(tx: Sql, now: number): Promise<void> {
  for (const row of await retainedEntries(tx, now)) {
    const start = (JSON.parse(row.spec) as Spec).retained?.start;
    await runRetained(tx, row);
    await changeEntry(tx, row.number, { next_at: (start && nextStart(start, now)) ?? null });
  }
}

export async function runInitialRetained(tx: Sql): Promise<void> {
  for (const row of await retainedEntries(tx)) {
    if ((JSON.parse(row.spec) as Spec).retained?.initial) await runRetained(tx, row);
  }
}
