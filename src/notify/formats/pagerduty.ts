import { clip } from '../../base/clip.ts';
import { alertsOf } from '../alerts.ts';
import { isoTime, type Message, subjectOf, textOf } from '../message.ts';

/** Events of the Events API, version 2. */
export function pagerDutyForms(message: Message, routingKey: string): object[] {
  return alertsOf(message).map(({ key, action, message: about }) => ({
    routing_key: routingKey,
    event_action: action,
    dedup_key: key,
    ...(action === 'trigger' && { client: 'dropgate', payload: payloadOf(about) }),
  }));
}

function payloadOf(message: Message): object {
  const { node, fault, count, items } = message;
  const { time, title, fields } = items[0];
  return {
    summary: clip(subjectOf(message), 1024) || 'dropgate',
    source: node,
    severity: fault ? 'error' : 'info',
    timestamp: isoTime(time),
    class: count === 1 ? clip(title, 200) : 'Digest',
    custom_details: { ...(count === 1 && fields), text: clip(textOf(message, 50), 32 * 1024) },
  };
}
