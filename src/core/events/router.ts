import { clip } from '../../base/clip.ts';
import { errorCode, isFault, messageOf } from '../../base/fault.ts';
import type { Log } from '../../base/log.ts';
import { type Loop, startPolling } from '../../base/loop.ts';
import type { Settings } from '../../model/settings.ts';
import type { Action, Decision, NewEvent } from '../../model/work.ts';
import { addEvents } from '../../store/add-events.ts';
import { addNotifications, type NewNotification } from '../../store/add-notifications.ts';
import { finishEvents, hasNewEvents, type StoredEvent, takeEvents } from '../../store/events/take-events.ts';
import type { Sql, Store } from '../../store/sql.ts';
import { queueAction } from '../queue-action.ts';

const POLL_MS = 250;
const BATCH = 100;
/** Long texts against many patterns take time, and deliveries wait for the transaction. */
const BATCH_MS = 50;

interface RouterOptions {
  store: Store;
  settings: () => Settings;
  decide(event: NewEvent): Decision;
  log: Log;
  /** Told of each fault event, after it is logged. */
  onFault(event: NewEvent): void;
  /** A Process or a notification was queued. */
  onWork(): void;
  onError(error: unknown): void;
}

interface Routed {
  event: StoredEvent;
  rule?: string;
  number?: number;
  notified: string[];
}

/** Takes each stored event through the rules, once. `idle` resolves when no event waits. */
export function startEventRouter(options: RouterOptions): Loop & { idle(): Promise<void> } {
  const { store, log } = options;

  async function routeBatch(): Promise<boolean> {
    if (!(await hasNewEvents(store))) return false;
    const batch = await store.transaction(async (tx) => {
      const routed: Routed[] = [];
      const events = await takeEvents(tx, BATCH);
      const deadline = performance.now() + BATCH_MS;
      for (const event of events) {
        routed.push(await route(tx, event, options));
        if (performance.now() > deadline) break;
      }
      await addNotifications(tx, routed.flatMap(notificationsOf));
      await finishEvents(
        tx,
        routed.map(({ event, rule, number }) => ({ id: event.id, rule, number })),
      );
      return routed;
    });
    for (const routed of batch) {
      logEvent(log, routed);
      if (routed.event.fault) options.onFault(routed.event);
    }
    if (batch.some(({ number, notified }) => number !== undefined || notified.length > 0)) options.onWork();
    return true;
  }

  const loop = startPolling(POLL_MS, async () => ((await routeBatch()) ? 0 : undefined), options.onError);
  return {
    ...loop,
    async idle() {
      while (await routeBatch());
    },
  };
}

async function route(tx: Sql, event: StoredEvent, { decide, settings }: RouterOptions): Promise<Routed> {
  if (event.final) return event.title === 'NotificationFailed' ? tellOthers(event, decide) : { event, notified: [] };
  const decision = decide(event);
  if (decision.kind === 'invalid') await addEvents(tx, [cannotStart(event, decision.rule, decision.reason)]);
  if (decision.kind !== 'act') return { event, rule: 'rule' in decision ? decision.rule : undefined, notified: [] };

  const { rule, action } = decision;
  // "On failure" is about the rule's Process. Where the rule has none, it is about the event.
  const waitsForProcess = action.notify?.on === 'failure' && action.work !== undefined;
  const queued = { ...action, notify: waitsForProcess ? action.notify : undefined };
  const number = action.work && (await queueProcess(tx, settings(), queued, event, rule));
  const failed = action.work ? number === undefined : event.fault;
  const notifies = action.notify && (action.notify.on === 'always' || failed);
  return { event, rule, number, notified: notifies ? [...new Set(action.notify?.to)] : [] };
}

/** It starts no Process, and news of lost news is not passed on again, so failures cannot breed. */
function tellOthers(event: StoredEvent, decide: RouterOptions['decide']): Routed {
  const decision = event.fields.titles === event.title ? undefined : decide(event);
  if (decision?.kind !== 'act') return { event, notified: [] };
  const notified = [...new Set(decision.action.notify?.to)].filter((other) => other !== event.fields.recipient);
  return { event, notified, ...(notified.length > 0 && { rule: decision.rule }) };
}

/** A Process that cannot be queued becomes a fault of its own; it must not block the events behind it. */
async function queueProcess(
  tx: Sql,
  settings: Settings,
  action: Action,
  event: StoredEvent,
  rule: string,
): Promise<number | undefined> {
  let number: number | undefined;
  await tx.run('SAVEPOINT event');
  try {
    number = await queueAction(tx, settings, action, { origin: event.fault ? 'fault' : 'event', rule });
  } catch (error) {
    const storeFailed = isFault(error) ? error.retryable : errorCode(error) !== undefined;
    if (storeFailed) throw error;
    await tx.run('ROLLBACK TO SAVEPOINT event');
    await addEvents(tx, [cannotStart(event, rule, messageOf(error))]);
  }
  await tx.run('RELEASE SAVEPOINT event');
  return number;
}

function cannotStart(event: StoredEvent, rule: string, cause: string): NewEvent {
  return {
    title: 'ProcessFailed',
    contents: `The Process of rule "${rule}" cannot start for the event "${event.title}": ${cause}`,
    fields: { rule, cause, event: event.id },
    source: 'dropgate',
    fault: true,
    final: event.fault,
  };
}

function notificationsOf({ event, rule = '', number, notified }: Routed): NewNotification[] {
  return notified.map((recipient) => ({
    recipient,
    title: event.title,
    subject: summary(event, 200),
    body: event.contents,
    fields: { rule, ...event.fields },
    fault: event.fault,
    event: event.id,
    number,
  }));
}

function logEvent(log: Log, { event, rule, number, notified }: Routed): void {
  const { id, title, source, fault, fields } = event;
  const started = [
    ...(number === undefined ? [] : [`Process ${number}`]),
    ...(notified.length === 0 ? [] : [`notify ${notified.join(', ')}`]),
  ];
  const outcome = rule === undefined ? '' : ` [rule "${rule}": ${started.join('; ') || 'nothing to do'}]`;
  const detail = clip(event.contents.trim().replace(/^[^\n]*\n?/, ''), 8192) || undefined;
  log[fault ? 'error' : 'info'](
    { event: id, title, source, fields, rule, number, detail },
    `${summary(event, 2000)}${outcome}`,
  );
}

function summary({ title, contents }: StoredEvent, mostBytes: number): string {
  const firstLine = contents.trim().split(/\r?\n/, 1)[0] ?? '';
  // A followed log's event often has its first line as the title too.
  if (firstLine === '' || firstLine.includes(title)) return clip(firstLine || title, mostBytes);
  return clip(`${title}: ${firstLine}`, mostBytes);
}
