import { alertsOf, type Condition, conditionOf, FAILED_PROCESS, topicOf } from '../../notify/alerts.ts';
import type { Message } from '../../notify/message.ts';
import { addNotifications } from '../../store/add-notifications.ts';
import { eventsSince, isSettled, type OpenAlert, readAlerts, writeAlerts } from '../../store/events/alerts.ts';
import type { Sql, Store } from '../../store/sql.ts';

/** Beyond this many, the oldest are left for a person to resolve. */
const MOST_OPEN = 200;

/** Notes which alerts a message that got through has opened and resolved. The caller holds the outbox's lock. */
export async function noteAlerts(tx: Sql, recipient: string, sent: Message): Promise<void> {
  const alerts = alertsOf(sent);
  const open = (await readAlerts(tx, recipient)).filter((one) => !alerts.some(({ key }) => key === one.key));
  for (const { key, action, message } of alerts) {
    const { title, fields, event = 0 } = message.items[0];
    const condition = action === 'trigger' && message.count === 1 && conditionOf({ title, fields });
    if (!condition) continue;
    const about = Object.entries(fields).filter(([name]) => condition.about.includes(name));
    open.push({ key, title, fields: Object.fromEntries(about), event });
  }
  await writeAlerts(tx, recipient, open.slice(-MOST_OPEN));
}

/** Queues the end of each open alert whose fault is over. No rule need name it: good news meets no `error` rule. */
export async function resolveAlerts(store: Store, recipient: string): Promise<void> {
  if ((await endedAlerts(store, recipient)).length === 0) return;
  await store.transaction(async (tx) => {
    await tx.lock('notifications');
    const ended = await endedAlerts(tx, recipient);
    await addNotifications(
      tx,
      ended.map(({ alert: { key, title, fields }, condition: { ends } }) => {
        const subject = `${title} is over: ${Object.values(fields).join(' ')}`;
        return { recipient, title: ends, subject, body: subject, fields: { ...fields, alert: key }, fault: false };
      }),
    );
    const open = (await readAlerts(tx, recipient)).filter(({ key }) => !ended.some(({ alert }) => alert.key === key));
    await writeAlerts(tx, recipient, open);
  });
}

async function endedAlerts(sql: Sql, recipient: string): Promise<{ alert: OpenAlert; condition: Condition }[]> {
  const ended: { alert: OpenAlert; condition: Condition }[] = [];
  for (const alert of await readAlerts(sql, recipient)) {
    const condition = conditionOf(alert);
    if (condition && (await isOver(sql, alert, condition))) ended.push({ alert, condition });
  }
  return ended;
}

async function isOver(sql: Sql, { fields, event }: OpenAlert, condition: Condition): Promise<boolean> {
  if (condition === FAILED_PROCESS) return isSettled(sql, Number(fields.number));
  const topic = topicOf(condition, fields);
  const since = await eventsSince(sql, event, [...condition.begins, condition.ends]);
  return since.find((one) => topicOf(condition, one.fields) === topic)?.title === condition.ends;
}
