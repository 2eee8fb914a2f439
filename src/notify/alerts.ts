import { createHash } from 'node:crypto';
import type { Item, Message } from './message.ts';

/** A digest with more faults than this is a storm, and opens one alert for them all. */
const MOST_ALERTS = 10;

/** A fault that lasts: the titles that begin it, the one that ends it, and the fields that say what it is about. */
export interface Condition {
  begins: string[];
  ends: string;
  about: string[];
}

export const FAILED_PROCESS: Condition = {
  begins: ['ProcessFailed', 'ProcessHeld', 'DeliveryInDoubt'],
  ends: 'ProcessSucceeded',
  about: ['number'],
};

const CONDITIONS: Condition[] = [
  { begins: ['PartnerDown'], ends: 'PartnerUp', about: ['partner'] },
  { begins: ['WatchUnavailable'], ends: 'WatchRecovered', about: ['node', 'watch'] },
  { begins: ['SourceUnavailable'], ends: 'SourceRecovered', about: ['node', 'source'] },
  { begins: ['DiskLow'], ends: 'DiskRecovered', about: ['node', 'path'] },
  { begins: ['ConfigRejected'], ends: 'ConfigAccepted', about: ['node', 'file'] },
  FAILED_PROCESS,
];

/** What a message means to a service that keeps alerts open. */
export interface Alert {
  key: string;
  action: 'trigger' | 'resolve';
  message: Message;
}

export function conditionOf({ title, fields }: Pick<Item, 'title' | 'fields'>): Condition | undefined {
  const condition = CONDITIONS.find(({ begins, ends }) => title === ends || begins.includes(title));
  return condition?.about.some((name) => name in fields) ? condition : undefined;
}

/** The same for the beginning and the end of one fault. */
export function topicOf({ ends, about }: Condition, fields: Item['fields']): string {
  return JSON.stringify([ends, ...about.map((name) => String(fields[name] ?? ''))]);
}

/** The last word on each topic. The keys are the same at every attempt, so a repeat opens nothing new. */
export function alertsOf(message: Message): Alert[] {
  const byKey = new Map<string, Alert>();
  for (const [index, item] of message.items.entries()) {
    const alert = alertOf(item, `${message.id}-${index}`, message);
    byKey.set(alert.key, alert);
  }
  const alerts = [...byKey.values()];
  const isPartOfStorm = ({ action, message: { items } }: Alert): boolean => {
    const condition = conditionOf(items[0]);
    return condition === FAILED_PROCESS ? !('alert' in items[0].fields) : action === 'trigger' && !condition;
  };
  const storm = alerts.filter(isPartOfStorm);
  if (storm.length <= MOST_ALERTS) return alerts;
  const rest = alerts.filter((alert) => !isPartOfStorm(alert));
  const isAlarming = message.fault || storm.some(({ action }) => action === 'trigger');
  return isAlarming ? [{ key: message.id, action: 'trigger', message }, ...rest] : rest;
}

function alertOf(item: Item, ownKey: string, { id, node }: Message): Alert {
  const { title, fields, fault } = item;
  const message: Message = { id, node, count: 1, fault, titles: [{ title, count: 1 }], items: [item] };
  const condition = conditionOf(item);
  if (!condition) return { key: ownKey, action: 'trigger', message };
  const key = `dropgate-${createHash('sha256')
    .update(`${node} ${topicOf(condition, fields)}`)
    .digest('hex')
    .slice(0, 32)}`;
  // Another core may have opened it, under its own name.
  return title === condition.ends
    ? { key: String(fields.alert ?? key), action: 'resolve', message }
    : { key, action: 'trigger', message };
}
