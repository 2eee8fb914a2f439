import type { NewEvent } from '../base/work.ts';
import { rowsValue, type Sql } from './sql.ts';

/** Stores events for the rules to meet. One whose key is known is dropped. Gives the number stored. */
export async function addEvents(sql: Sql, events: NewEvent[]): Promise<number> {
  if (events.length === 0) return 0;
  const rows = sql.rows({
    key: 'text',
    time: 'bigint',
    title: 'text',
    contents: 'text',
    fields: 'text',
    source: 'text',
    fault: 'bigint',
    final: 'bigint',
  });
  return sql.run(
    `INSERT INTO events (key, time, title, contents, fields, source, fault, final)
     SELECT * FROM ${rows} AS given WHERE true ON CONFLICT (key) DO NOTHING`,
    [
      rowsValue(
        events.map((event) => [
          event.key ?? null,
          event.time ?? Date.now(),
          event.title,
          event.contents,
          JSON.stringify(event.fields ?? {}),
          event.source,
          event.fault ? 1 : 0,
          event.final ? 1 : 0,
        ]),
      ),
    ],
  );
}
