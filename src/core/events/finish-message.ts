import type { Fault } from '../../base/fault.ts';
import { plural } from '../../base/format.ts';
import type { RetrySettings, Settings } from '../../model/settings.ts';
import type { NewEvent } from '../../model/work.ts';
import { addressAt } from '../../notify/channels.ts';
import { type Message, PartlySent, subjectOf } from '../../notify/message.ts';
import { addEvents } from '../../store/add-events.ts';
import { copyMessage, lockOutbox, recordAttempt, writeOutbox } from '../../store/events/outbox.ts';
import type { Sql } from '../../store/sql.ts';
import { noteAlerts } from './open-alerts.ts';

export interface Sending {
  recipient: string;
  sender: string;
  message: Message;
}

/** Keeps the message this sender's for `ms` more; 0 hands it back. */
export async function extendLease(tx: Sql, { recipient, sender, message }: Sending, ms: number): Promise<void> {
  const { outbox, now } = await lockOutbox(tx, recipient);
  if (outbox.current?.id !== message.id || outbox.current.sender !== sender) return;
  await writeOutbox(tx, recipient, { ...outbox, current: { ...outbox.current, nextAt: now + ms } });
}

/** Records how an attempt ended. Gives the wait before the next one, if there will be one. */
export async function finishMessage(
  tx: Sql,
  { recipient, sender, message }: Sending,
  outcome: Fault | undefined,
  { retry, notify }: Settings,
): Promise<number | undefined> {
  const fault = outcome instanceof PartlySent ? undefined : outcome;
  const { outbox, now } = await lockOutbox(tx, recipient);
  const { current, window } = outbox;
  // A sender that has lost its lease may still say that the message got through, but not that it failed.
  if (current?.id !== message.id || (fault && current.sender !== sender)) return undefined;
  const attempts = current.attempts + 1;
  const usualMs = fault?.retryable ? waitAfter(attempts, retry) : undefined;
  const waitMs = usualMs === undefined ? undefined : Math.max(usualMs, fault?.retryAfterMs ?? 0);
  const nextAt = waitMs === undefined ? undefined : now + waitMs;
  if (!fault) {
    // Each such address is tried by itself, so that it neither holds up the others nor makes them get it twice.
    for (const address of outcome instanceof PartlySent ? outcome.missed : []) {
      await copyMessage(tx, message.id, addressAt(recipient, address));
    }
    if (notify[recipient]?.format === 'pagerduty') await noteAlerts(tx, recipient, message);
    await recordAttempt(tx, message.id, { state: message.count === 1 ? 'sent' : 'digested', attempts, sentAt: now });
  } else {
    const state = nextAt === undefined ? 'failed' : 'waiting';
    await recordAttempt(tx, message.id, { state, attempts, nextAt, error: fault.message });
    if (state === 'failed') await addEvents(tx, [notificationFailed(recipient, message, attempts, fault)]);
  }
  const next = nextAt === undefined ? undefined : { id: current.id, count: current.count, attempts, nextAt };
  await writeOutbox(tx, recipient, { current: next, window });
  return waitMs;
}

function waitAfter(failures: number, { short, long }: RetrySettings): number | undefined {
  if (failures <= short.attempts) return short.waitMs;
  return failures <= short.attempts + long.attempts ? long.waitMs : undefined;
}

/** Always final: whatever a rule started for it could notify, and fail, again. */
function notificationFailed(recipient: string, message: Message, attempts: number, fault: Fault): NewEvent {
  return {
    title: 'NotificationFailed',
    contents: [
      `Gave up notifying ${recipient} after ${plural(attempts, 'attempt')}: ${fault.message}`,
      `Not sent: ${subjectOf(message)}`,
      'When the cause is mended, "dropgate notify retry" sends it.',
    ].join('\n'),
    fields: {
      recipient,
      cause: fault.message,
      count: message.count,
      titles: message.titles.map(({ title }) => title).join(', '),
    },
    source: 'dropgate',
    fault: true,
    final: true,
  };
}
