import { Fault, isFault, messageOf } from '../base/fault.ts';
import { formatDuration } from '../base/format.ts';
import { scrubData } from '../base/secrets.ts';
import type { ChannelSettings, Settings } from '../model/settings.ts';
import type { Message, Send } from './message.ts';

const ONE_ADDRESS = /^[^\s@,;:<>()"\\]+@[^\s@,;:<>()"\\]+$/;

/** The channel of that name, or for a mail address the first mail channel, with that address as its only one. */
export function channelFor(recipient: string, { notify, file }: Settings): ChannelSettings {
  const channels = Object.values(notify);
  const named = channels.find(({ name }) => name === recipient);
  if (named) return named;
  if (!ONE_ADDRESS.test(recipient)) {
    const known = channels.length > 0 ? `It has ${channels.map(({ name }) => name).join(', ')}.` : 'It has none.';
    throw new Fault(
      'invalid',
      `"${recipient}" is neither a mail address nor a channel under notify in ${file}. ${known}`,
    );
  }
  const mail = channels.find(({ url }) => /^smtps?:/i.test(url));
  if (mail) return { ...mail, to: [recipient] };
  throw new Fault(
    'invalid',
    `There is no mail channel to reach ${recipient}. Add one to ${file}, such as notify: { mail: { url: 'smtp://HOST:587' } }`,
  );
}

/** Sends within the channel's time-out. Neither the message nor a Fault that this throws holds a secret. */
export async function sendMessage(
  channel: ChannelSettings,
  message: Message,
  scrub: (text: string) => string,
  stopping?: AbortSignal,
): Promise<void> {
  const send = await senderFor(channel.url);
  const ending = new AbortController();
  const end = (): void => ending.abort();
  const timer = channel.timeoutMs > 0 ? setTimeout(end, channel.timeoutMs) : undefined;
  stopping?.addEventListener('abort', end);
  try {
    stopping?.throwIfAborted();
    const ended = new Promise<never>((_, reject) => ending.signal.addEventListener('abort', reject));
    await Promise.race([ended, send(channel, { ...scrubData(message, scrub), id: message.id }, ending.signal)]);
  } catch (error) {
    const cause = ending.signal.aborted ? `no answer within ${formatDuration(channel.timeoutMs)}` : messageOf(error);
    const kind = isFault(error) ? error.kind : 'unreachable';
    throw new Fault(kind, scrub(`${placeOf(channel)}: ${cause.trim().slice(0, 1000)}`));
  } finally {
    clearTimeout(timer);
    stopping?.removeEventListener('abort', end);
    end();
  }
}

/** Without the path: that of a chat webhook is its password. */
export function placeOf({ url }: ChannelSettings): string {
  const { protocol, host } = new URL(url);
  return `${protocol}//${host}`;
}

async function senderFor(url: string): Promise<Send> {
  if (/^https?:/i.test(url)) return (await import('./webhook.ts')).sendWebhook;
  if (/^smtps?:/i.test(url)) return (await import('./mail.ts')).sendMail;
  return (await import('./syslog.ts')).sendSyslog;
}
