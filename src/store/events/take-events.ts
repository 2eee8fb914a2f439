import type { NewEvent } from '../../model/work.ts';
import { rowsValue, type Sql } from '../sql.ts';

export interface StoredEvent extends Required<Omit<NewEvent, 'key'>> {
  id: number;
}

type Row = Omit<StoredEvent, 'fields' | 'fault' | 'final'> & { fields: string; fault: number; final: number };

export async function hasNewEvents(sql: Sql): Promise<boolean> {
  return (await sql.all('SELECT id FROM events WHERE handled_at IS NULL ORDER BY id LIMIT 1')).length > 0;
}

/** The oldest events that no rule has met. One lock for all, not one a row, so that cores keep them in order. */
export async function takeEvents(tx: Sql, most: number): Promise<StoredEvent[]> {
  await tx.lock('events');
  const rows = await tx.all<Row>(
    `SELECT id, time, title, contents, fields, source, fault, final FROM events
     WHERE handled_at IS NULL ORDER BY id LIMIT ?`,
    [most],
  );
  return rows.map((row) => ({ ...row, fields: JSON.parse(row.fields), fault: !!row.fault, final: !!row.final }));
}

export async function finishEvents(tx: Sql, handled: { id: number; rule?: string; number?: number }[]): Promise<void> {
  await tx.run(
    `UPDATE events SET handled_at = ${tx.now}, rule = given.rule, number = given.number
     FROM ${tx.rows({ id: 'bigint', rule: 'text', number: 'bigint' })} AS given WHERE events.id = given.id`,
    [rowsValue(handled.map(({ id, rule, number }) => [id, rule ?? null, number ?? null]))],
  );
}
