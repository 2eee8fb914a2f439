import { createHmac } from 'node:crypto';
import { once } from 'node:events';
import { got, type PlainResponse } from 'got';
import { clip } from '../base/clip.ts';
import { Fault } from '../base/fault.ts';
import { version } from '../base/version.ts';
import type { ChannelSettings } from '../model/settings.ts';
import { loginOf, trustedAuthorities } from './connection.ts';
import { isoTime, type Message, subjectOf, textOf } from './message.ts';

const PASSING_STATUSES = [408, 425, 429];
// Many servers refuse a body of over 1 MB.
const MOST_ITEM_BYTES = 900_000;
const MOST_CHAT_BYTES = 3500;

export async function sendWebhook(channel: ChannelSettings, message: Message, signal: AbortSignal): Promise<void> {
  const body = JSON.stringify(channel.format === 'chat' ? chatForm(message) : jsonForm(message));
  const login = loginOf(channel);
  const url = Object.assign(new URL(channel.url), { username: '', password: '' });
  // As a stream, because only the status counts and the answer may be endless.
  const request = got.stream.post(url, {
    body,
    headers: {
      'content-type': 'application/json',
      'user-agent': `dropgate/${version}`,
      ...(login && { authorization: `Basic ${Buffer.from(`${login.user}:${login.password}`).toString('base64')}` }),
      ...channel.headers,
      ...signedHeaders(message.id, body, channel.secret),
    },
    https: { certificateAuthority: await trustedAuthorities(channel) },
    // A redirect would hand the message and its headers to a host that nobody configured.
    followRedirect: false,
    throwHttpErrors: false,
    signal,
  });
  request.on('error', () => {});
  const [{ statusCode, statusMessage }] = (await once(request, 'response')) as [PlainResponse];
  request.destroy();
  if (statusCode < 300) return;
  const passing = statusCode >= 500 || PASSING_STATUSES.includes(statusCode);
  const advice = statusCode < 400 ? '. Redirects are not followed: set url to the final address' : '';
  throw new Fault(passing ? 'unavailable' : 'refused', `it answered ${statusCode} ${statusMessage}${advice}`);
}

/** The Standard Webhooks scheme, for which receivers have libraries. */
function signedHeaders(id: string, body: string, secret: string | undefined): Record<string, string> {
  const timestamp = String(Math.floor(Date.now() / 1000));
  const headers = { 'webhook-id': id, 'webhook-timestamp': timestamp };
  if (secret === undefined) return headers;
  const key = secret.startsWith('whsec_') ? Buffer.from(secret.slice('whsec_'.length), 'base64') : secret;
  const signature = createHmac('sha256', key).update(`${id}.${timestamp}.${body}`).digest('base64');
  return { ...headers, 'webhook-signature': `v1,${signature}` };
}

function jsonForm(message: Message): object {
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

/** All of it is one code block, which no name can close, and in which nothing is a link or calls a channel. */
function chatForm(message: Message): { text: string } {
  const inert = `[${message.node}] ${subjectOf(message)}\n\n${textOf(message, 10)}`
    .replaceAll('&', '&amp;')
    .replaceAll('<', '&lt;')
    .replaceAll('>', '&gt;')
    .replace(/`(?=`)|@(?=all|channel|everyone|here)/gi, '$&\u200b');
  return { text: `\`\`\`\n${clip(inert, MOST_CHAT_BYTES)}\n\`\`\`` };
}
