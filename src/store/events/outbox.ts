import { readMark, writeMark } from '../marks.ts';
import { type Sql, storableText } from '../sql.ts';

/** What the cores share about one recipient. Times are on the database's clock. */
export interface Outbox {
  /** The message that is being sent or retried. Later news waits behind it. */
  current?: { id: string; count: number; attempts: number; nextAt: number; sender?: string };
  /** Until its end, news waits for a digest, but for the first of a few titles. */
  window?: { endsAt: number; factor: number; titles: string[] };
}

export interface NotificationRow {
  id: number;
  time: number;
  title: string;
  subject: string;
  body: string;
  fields: string;
  fault: number;
  event: number | null;
  number: number | null;
  attachment: string | null;
}

const WAITING = "state = 'waiting' AND recipient = ?";
const IN_MESSAGE = "state = 'waiting' AND message = ?";

/** One index probe for each recipient, however many notifications an outage has piled up. */
export async function waitingRecipients(sql: Sql): Promise<string[]> {
  const next = "SELECT min(recipient) FROM notifications WHERE state = 'waiting'";
  const rows = await sql.all<{ name: string }>(
    `WITH RECURSIVE found (name) AS (
       SELECT (${next}) UNION ALL SELECT (${next} AND recipient > found.name) FROM found WHERE name IS NOT NULL
     ) SELECT name FROM found WHERE name IS NOT NULL`,
  );
  return rows.map(({ name }) => name);
}

export async function readOutbox(sql: Sql, recipient: string): Promise<{ outbox: Outbox; now: number }> {
  const [clock] = await sql.all<{ now: number }>(`SELECT ${sql.now} AS now`);
  return { outbox: JSON.parse((await readMark(sql, `notify:${recipient}`)) ?? '{}'), now: Number(clock?.now) };
}

export async function lockOutbox(tx: Sql, recipient: string): Promise<{ outbox: Outbox; now: number }> {
  await tx.lock('notifications');
  return readOutbox(tx, recipient);
}

export async function writeOutbox(tx: Sql, recipient: string, outbox: Outbox): Promise<void> {
  await writeMark(tx, `notify:${recipient}`, JSON.stringify(outbox));
}

/** The oldest waiting notification whose title is none of `except`. */
export async function oldestWaiting(
  sql: Sql,
  recipient: string,
  except: string[] = [],
): Promise<{ id: number; title: string; time: number } | undefined> {
  const [row] = await sql.all<{ id: number; title: string; time: number }>(
    `SELECT id, title, time FROM notifications WHERE ${WAITING}${' AND title <> ?'.repeat(except.length)} ORDER BY id LIMIT 1`,
    [recipient, ...except],
  );
  return row;
}

export async function oldestWithAttachment(sql: Sql, recipient: string): Promise<number | undefined> {
  const [row] = await sql.all<{ id: number }>(
    `SELECT id FROM notifications WHERE ${WAITING} AND attachment IS NOT NULL ORDER BY id LIMIT 1`,
    [recipient],
  );
  return row?.id;
}

/** Makes one notification, or without `only` all that wait and carry no file, into a message. Gives their number. */
export function formMessage(tx: Sql, recipient: string, message: string, only?: number): Promise<number> {
  if (only !== undefined) return tx.run('UPDATE notifications SET message = ? WHERE id = ?', [message, only]);
  return tx.run(`UPDATE notifications SET message = ? WHERE ${WAITING} AND attachment IS NULL`, [message, recipient]);
}

export async function readMessage(
  sql: Sql,
  message: string,
  single: boolean,
): Promise<{ rows: NotificationRow[]; titles: { title: string; count: number; fault: number }[] }> {
  const from = `FROM notifications WHERE ${IN_MESSAGE}`;
  const body = single ? 'body' : 'substr(body, 1, 2000) AS body';
  const rows = await sql.all<NotificationRow>(
    `SELECT id, time, title, subject, ${body}, fields, fault, event, number, attachment ${from} ORDER BY id LIMIT ?`,
    [message, single ? 1 : 1000],
  );
  if (single) return { rows, titles: rows.map(({ title, fault }) => ({ title, count: 1, fault })) };
  const titles = await sql.all<{ title: string; count: number; fault: number }>(
    `SELECT title, count(*) AS count, max(max(fault)) OVER () AS fault ${from}
     GROUP BY title ORDER BY count(*) DESC, min(id) LIMIT 20`,
    [message],
  );
  return { rows, titles };
}

export interface Attempt {
  state: 'waiting' | 'sent' | 'digested' | 'failed';
  attempts: number;
  nextAt?: number;
  sentAt?: number;
  error?: string;
}

export async function recordAttempt(
  tx: Sql,
  message: string,
  { state, attempts, nextAt, sentAt, error }: Attempt,
): Promise<void> {
  await tx.run(
    `UPDATE notifications SET state = ?, attempts = ?, next_at = ?, sent_at = ?, error = ?
     WHERE ${IN_MESSAGE}`,
    [state, attempts, nextAt ?? null, sentAt ?? null, error ? storableText(error) : null, message],
  );
}

/** Lets the notifications of a message wait for another recipient too. */
export async function copyMessage(tx: Sql, message: string, recipient: string): Promise<void> {
  const same = 'time, title, subject, body, fields, fault, event, number, attachment';
  await tx.run(
    `INSERT INTO notifications (recipient, ${same})
     SELECT CAST(? AS TEXT), ${same} FROM notifications WHERE ${IN_MESSAGE} ORDER BY id`,
    [recipient, message],
  );
}

/** Lets failed notifications, of one recipient or of all, wait again. Gives their number. */
export async function retryNotifications(tx: Sql, recipient?: string): Promise<number> {
  await tx.lock('notifications');
  // Also for the single addresses of a mail channel, as in "mail <ops@example.com>".
  const failed = "state = 'failed' AND (recipient = coalesce(?, recipient) OR recipient LIKE ? ESCAPE '!')";
  const values = [recipient ?? null, `${recipient?.replace(/[!%_]/g, '!$&')} <%`];
  const rows = await tx.all<{ name: string }>(
    `SELECT DISTINCT recipient AS name FROM notifications WHERE ${failed}`,
    values,
  );
  for (const { name } of rows) {
    // Whoever asks is watching, so the digest's wait ends now.
    const { outbox, now } = await readOutbox(tx, name);
    await writeOutbox(tx, name, { ...outbox, window: { endsAt: now, factor: 1, titles: [] } });
  }
  return tx.run(
    `UPDATE notifications SET state = 'waiting', attempts = 0, next_at = NULL, message = NULL WHERE ${failed}`,
    values,
  );
}
