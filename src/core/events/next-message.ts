import { randomUUID } from 'node:crypto';
import type { Message } from '../../notify/message.ts';
import {
  formMessage,
  lockOutbox,
  type Outbox,
  oldestWaiting,
  oldestWithAttachment,
  readMessage,
  readOutbox,
  writeOutbox,
} from '../../store/events/outbox.ts';
import type { Sql, Store } from '../../store/sql.ts';

/** So many different titles go out at once in one window: a storm of one kind must not delay other news. */
const PROMPT_TITLES = 3;
/** After a digest this large the next window is twice as long, up to a limit, so that a long storm stays few mails. */
const STORM_COUNT = 10;
const MOST_FACTOR = 8;

export interface Taking {
  recipient: string;
  sender: string;
  node: string;
  digestMs: number;
  leaseMs: number;
  /** Do not wait for the window's end: the program is about to exit. */
  flush: boolean;
}

type Window = Outbox['window'];
type Plan = { kind: 'again' } | { kind: 'one'; id: number; window: Window } | { kind: 'digest' };

/** Leases the recipient's next message to this sender, if one is due. */
export async function takeNextMessage(store: Store, taking: Taking): Promise<Message | undefined> {
  const { recipient, sender, node, digestMs, leaseMs } = taking;
  // Looked at first without the lock: in an outage or a window, nothing is due for minutes.
  if (!(await plan(store, await readOutbox(store, recipient), taking))) return undefined;
  return store.transaction(async (tx) => {
    const { outbox, now } = await lockOutbox(tx, recipient);
    const next = await plan(tx, { outbox, now }, taking);
    if (!next) return undefined;
    const current = { id: randomUUID(), count: 0, attempts: 0, ...outbox.current, sender, nextAt: now + leaseMs };
    let { window } = outbox;
    if (next.kind === 'one') {
      current.count = await formMessage(tx, recipient, current.id, next.id);
      window = next.window;
    } else if (next.kind === 'digest') {
      current.count = await formMessage(tx, recipient, current.id);
      const factor = current.count >= STORM_COUNT ? Math.min(2 * (window?.factor ?? 1), MOST_FACTOR) : 1;
      window = { endsAt: now + digestMs * factor, factor, titles: window?.titles ?? [] };
    }
    const message = await loadMessage(tx, current.id, current.count, node);
    await writeOutbox(tx, recipient, { current: message && current, window });
    return message;
  });
}

async function plan(
  sql: Sql,
  { outbox: { current, window }, now }: { outbox: Outbox; now: number },
  { recipient, digestMs, flush }: Taking,
): Promise<Plan | undefined> {
  if (current) return current.nextAt <= now ? { kind: 'again' } : undefined;
  const oldest = await oldestWaiting(sql, recipient);
  if (!oldest) return undefined;
  if (digestMs === 0) return { kind: 'one', id: oldest.id, window: undefined };
  // A digest cannot carry files, so each of these is a mail of its own.
  const attached = await oldestWithAttachment(sql, recipient);
  if (attached === oldest.id) return { kind: 'one', id: attached, window };
  // A window that ends further off than it could is from before a reload or a step of the clock.
  const open = window !== undefined && now < window.endsAt && window.endsAt <= now + digestMs * window.factor;
  if (open) {
    if (attached !== undefined) return { kind: 'one', id: attached, window };
    const other = window.titles.length < PROMPT_TITLES && (await oldestWaiting(sql, recipient, window.titles));
    if (other) return { kind: 'one', id: other.id, window: { ...window, titles: [...window.titles, other.title] } };
    return flush ? { kind: 'digest' } : undefined;
  }
  if (window && oldest.time < window.endsAt) return { kind: 'digest' };
  return { kind: 'one', id: oldest.id, window: { endsAt: now + digestMs, factor: 1, titles: [oldest.title] } };
}

async function loadMessage(sql: Sql, id: string, count: number, node: string): Promise<Message | undefined> {
  const { rows, titles } = await readMessage(sql, id, count === 1);
  const [first, ...rest] = rows.map(({ time, title, subject, body, fields, fault, event, number }) => ({
    time,
    title,
    subject,
    body,
    fields: JSON.parse(fields),
    fault: fault === 1,
    event: event ?? undefined,
    number: number ?? undefined,
  }));
  if (!first) return undefined;
  return {
    id,
    node,
    count,
    fault: titles.some(({ fault }) => fault === 1),
    titles: titles.map((kind) => ({ title: kind.title, count: kind.count })),
    items: [first, ...rest],
    attachment: JSON.parse(rows[0]?.attachment ?? 'null') ?? undefined,
  };
}
