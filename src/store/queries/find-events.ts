import type { EventQuery, EventRecord, NotificationRecord, Page } from '../../api/operations.ts';
import type { Sql } from '../sql.ts';
import { allOf, given, matchesAny, oneOf } from './conditions.ts';
import { pageSize, readCursor, toPage } from './paging.ts';

export interface EventRow {
  id: number;
  time: number;
  title: string;
  contents: string;
  fields: string;
  source: string;
  fault: number;
  handled_at: number | null;
  rule: string | null;
  number: number | null;
}

interface NotificationRow extends Pick<NotificationRecord, 'id' | 'recipient' | 'subject' | 'state' | 'time'> {
  owner: number;
  attempts: number;
  sent_at: number | null;
  error: string | null;
}

/** Newest first. `title` is a part of the title, or with `*` or `?` a pattern. */
export async function findEvents(sql: Sql, query: EventQuery): Promise<Page<EventRecord>> {
  const size = pageSize(query);
  const { title } = query;
  const where = allOf(
    given('id < ?', readCursor(query)[0]),
    matchesAny('title', title ? [/[*?]/.test(title) ? title : `*${title}*`] : undefined),
    given('fault = ?', query.faultsOnly ? 1 : undefined),
    given('time >= ?', query.since),
    given('time <= ?', query.until),
  );
  const rows = await sql.all<EventRow>(`SELECT * FROM events WHERE ${where.text} ORDER BY id DESC LIMIT ?`, [
    ...where.values,
    size + 1,
  ]);
  const page = toPage(rows, size, (row) => row.id);
  const ids = page.items.map((row) => row.id);
  const notifications = await findNotifications(sql, 'event', ids);
  const items = page.items.map((row) => ({
    id: row.id,
    time: row.time,
    title: row.title,
    contents: row.contents,
    fields: JSON.parse(row.fields) as EventRecord['fields'],
    source: row.source,
    fault: row.fault === 1,
    handled: row.handled_at !== null,
    rule: row.rule ?? undefined,
    number: row.number ?? undefined,
    notifications: notifications.get(row.id) ?? [],
  }));
  return { ...page, items };
}

/** The notifications of events or of history entries, by their owner's id or number. */
export async function findNotifications(
  sql: Sql,
  column: 'event' | 'number',
  owners: number[],
): Promise<Map<number, NotificationRecord[]>> {
  const found = new Map<number, NotificationRecord[]>();
  const where = oneOf(sql, column, owners);
  if (!where) return found;
  const rows = await sql.all<NotificationRow>(
    `SELECT ${column} AS owner, id, recipient, subject, state, time, attempts, sent_at, error
     FROM notifications WHERE ${column} IS NOT NULL AND ${where.text} ORDER BY id + 0`,
    where.values,
  );
  for (const { owner, sent_at, error, ...rest } of rows) {
    found.set(owner, [
      ...(found.get(owner) ?? []),
      { ...rest, sentAt: sent_at ?? undefined, error: error ?? undefined },
    ]);
  }
  return found;
}
