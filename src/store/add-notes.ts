import type { Note } from '../api/types.ts';
import { rowsValue, type Sql } from './sql.ts';

/** Appends to timelines without reading them, so that a core and a command can both write to one. */
export async function addNotes(tx: Sql, additions: { number: number; notes: Note[] }[]): Promise<void> {
  const rows = additions
    .filter(({ notes }) => notes.length > 0)
    .map(({ number, notes }) => [number, JSON.stringify(notes)]);
  if (rows.length === 0) return;
  await tx.run(
    `UPDATE entries
     SET notes = CASE WHEN notes IS NULL THEN more ELSE substr(notes, 1, length(notes) - 1) || ',' || substr(more, 2) END
     FROM ${tx.rows({ id: 'bigint', more: 'text' })} AS given WHERE entries.number = given.id`,
    [rowsValue(rows)],
  );
}
