import { createHmac } from 'node:crypto';
import type { ChannelSettings } from '../model/settings.ts';
import { basicLogin, loginOf } from './connection.ts';
import { chatForm, discordForm, slackForm, teamsForm } from './formats/chat.ts';
import { jsonForm } from './formats/json.ts';
import { pagerDutyForms } from './formats/pagerduty.ts';
import type { Message } from './message.ts';
import { post } from './post.ts';

export async function sendWebhook(channel: ChannelSettings, message: Message, signal: AbortSignal): Promise<void> {
  const url = Object.assign(new URL(channel.url), { username: '', password: '' });
  // Without it, Discord's own webhook API answers before it knows whether it can post the message.
  if (channel.format === 'discord' && url.pathname.includes('/webhooks/')) url.searchParams.set('wait', 'true');
  for (const form of formsOf(channel, message)) {
    const body = JSON.stringify(form);
    const headers = {
      'content-type': 'application/json',
      ...basicLogin(loginOf(channel)),
      ...channel.headers,
      ...signedHeaders(message.id, body, channel.secret),
    };
    await post({ url, body, headers, via: channel, signal });
  }
}

function formsOf({ format, routingKey = '' }: ChannelSettings, message: Message): object[] {
  if (format === 'pagerduty') return pagerDutyForms(message, routingKey);
  return [
    { json: jsonForm, chat: chatForm, slack: slackForm, teams: teamsForm, discord: discordForm }[format](message),
  ];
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
