import { clip } from '../base/clip.ts';
import type { Attachment } from '../model/attachment.ts';
import { eventLimits, storedFields } from './add-events.ts';
import { rowsValue, type Sql } from './sql.ts';

export interface NewNotification {
  /** A channel's name or a mail address. */
  recipient: string;
  /** The kind of news, such as an event's title. A digest counts by it. */
  title: string;
  subject: string;
  body: string;
  fields: Record<string, string | number>;
  fault: boolean;
  /** The event, or the history entry, that it is about. */
  event?: number;
  number?: number;
  attachment?: Attachment;
}

export async function addNotifications(sql: Sql, notifications: NewNotification[]): Promise<void> {
  if (notifications.length === 0) return;
  const rows = sql.rows({
    recipient: 'text',
    time: 'bigint',
    title: 'text',
    subject: 'text',
    body: 'text',
    fields: 'text',
    fault: 'bigint',
    event: 'bigint',
    number: 'bigint',
    attachment: 'text',
  });
  await sql.run(
    `INSERT INTO notifications (recipient, time, title, subject, body, fields, fault, event, number, attachment)
     SELECT * FROM ${rows} AS given`,
    [
      rowsValue(
        notifications.map((item) => [
          item.recipient,
          Date.now(),
          clip(item.title, eventLimits.title),
          clip(item.subject, eventLimits.title),
          clip(item.body, eventLimits.contents),
          storedFields(item.fields),
          item.fault ? 1 : 0,
          item.event ?? null,
          item.number ?? null,
          item.attachment ? JSON.stringify(item.attachment) : null,
        ]),
      ),
    ],
  );
}
