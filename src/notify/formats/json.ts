import { isoTime, type Message, subjectOf } from '../message.ts';

// Many servers refuse a body of over 1 MB.
const MOST_ITEM_BYTES = 900_000;

export function jsonForm(message: Message): object {
  const { id, node, count, fault, titles } = message;
  const items: object[] = [];
  let bytes = 0;
  for (const { time, body, ...rest } of message.items) {
    const item = { time: isoTime(time), ...rest, contents: body };
    bytes += Buffer.byteLength(JSON.stringify(item));
    if (bytes > MOST_ITEM_BYTES && items.length > 0) break;
    items.push(item);
  }
  return {
    id,
    type: count === 1 ? 'notification' : 'digest',
    node,
    subject: subjectOf(message),
    fault,
    count,
    titles,
    items,
  };
}
