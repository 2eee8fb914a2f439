import { createHash } from 'node:crypto';
import { clip } from '../base/clip.ts';
import type { NewEvent } from '../model/work.ts';
import { rowsValue, type Sql } from './sql.ts';

/** In bytes. Contents must fit into one argument of a command, which Linux bounds at 128 KiB. */
export const eventLimits = { title: 1000, contents: 64 * 1024, fields: 50, fieldName: 100, fieldValue: 4096 };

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
          event.key === undefined ? null : indexable(event.key),
          validTime(event.time),
          clip(event.title, eventLimits.title),
          clip(event.contents, eventLimits.contents),
          storedFields(event.fields ?? {}),
          event.source,
          event.fault ? 1 : 0,
          event.final ? 1 : 0,
        ]),
      ),
    ],
  );
}

export function storedFields(fields: Record<string, string | number>): string {
  const bounded = Object.entries(fields)
    .slice(0, eventLimits.fields)
    .map(([name, value]) => [
      clip(name, eventLimits.fieldName),
      typeof value === 'string' ? clip(value, eventLimits.fieldValue) : value,
    ]);
  return JSON.stringify(Object.fromEntries(bounded));
}

// PostgreSQL refuses an index entry of more than about 2,700 bytes.
function indexable(key: string): string {
  return key.length <= 500 ? key : createHash('sha256').update(key).digest('hex');
}

function validTime(time: number | undefined): number {
  const whole = new Date(time ?? Number.NaN).getTime();
  return Number.isNaN(whole) ? Date.now() : whole;
}
