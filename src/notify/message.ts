import { randomUUID } from 'node:crypto';
import { Fault } from '../base/fault.ts';
import { plural } from '../base/format.ts';
import { printable } from '../base/names.ts';
import type { Attachment } from '../model/attachment.ts';
import type { ChannelSettings } from '../model/settings.ts';

/** One piece of news, as it waited in the store. */
export interface Item {
  time: number;
  title: string;
  subject: string;
  body: string;
  fields: Record<string, string | number>;
  fault: boolean;
  event?: number;
  number?: number;
}

/** What goes out at one time: one item, or a digest of many. */
export interface Message {
  /** The same at every attempt, so that a receiver can drop a repeat. */
  id: string;
  node: string;
  count: number;
  fault: boolean;
  /** The most frequent titles first. */
  titles: { title: string; count: number }[];
  /** The oldest ones; a large digest has fewer than `count`. */
  items: [Item, ...Item[]];
  attachment?: Attachment;
}

/** Throws a Fault; it is retryable when a later attempt may work. */
export type Send = (channel: ChannelSettings, message: Message, signal: AbortSignal) => Promise<void>;

/** Some of a mail's addresses have got it, so it must not be sent to all again. */
export class PartlySent extends Fault {
  readonly missed: string[];

  constructor(message: string, missed: string[]) {
    super('refused', message);
    this.missed = missed;
  }
}

/** For news that does not wait in the store. */
export function singleMessage(node: string, item: Item): Message {
  return {
    id: randomUUID(),
    node,
    count: 1,
    fault: item.fault,
    titles: [{ title: item.title, count: 1 }],
    items: [item],
  };
}

/** One line, with no control characters. */
export function subjectOf({ count, titles, items }: Message): string {
  if (count === 1) return printable(items[0].subject);
  const kinds = titles.slice(0, 3).map((kind) => `${kind.count.toLocaleString('en-US')} x ${kind.title.slice(0, 60)}`);
  return printable(
    `Digest of ${plural(count, 'notification')}: ${kinds.join(', ')}${titles.length > 3 ? ', ...' : ''}`,
  );
}

/** Plain text, in which a digest lists up to `mostListed` items. */
export function textOf(message: Message, mostListed: number): string {
  const { count, items, node } = message;
  if (count === 1) return itemText(items[0], node);
  const listed = items.slice(0, mostListed);
  return [
    ...message.titles.map((kind) => `${String(kind.count).padStart(7)} x ${printable(kind.title)}`),
    '',
    ...listed.map((item) => `${isoTime(item.time)}  ${printable(item.subject)}`),
    ...(count > listed.length
      ? [`... and ${count - listed.length} more: see dropgate events and dropgate history.`]
      : []),
    '',
    'The first of them in full:',
    '',
    itemText(items[0], node),
  ].join('\n');
}

function itemText({ body, subject, fields, time }: Item, node: string): string {
  const lines = (body.trimEnd() || subject).split(/\r?\n/).map((line) => line.split('\t').map(printable).join('\t'));
  const facts = [...Object.entries(fields), ['node', node], ['time', isoTime(time)]];
  return [...lines, '', ...facts.map(([name, value]) => printable(`${name}: ${value}`))].join('\n');
}

export function isoTime(time: number): string {
  return new Date(time).toISOString();
}
