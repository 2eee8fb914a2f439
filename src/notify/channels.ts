import { Fault, isFault, messageOf } from '../base/fault.ts';
import { formatDuration } from '../base/format.ts';
import { bareAddress } from '../base/mail-address.ts';
import { scrubData } from '../base/secrets.ts';
import type { ChannelSettings, Settings } from '../model/settings.ts';
import type { Message, Send } from './message.ts';

/** One address of a mail channel, as a recipient of its own. */
export function addressAt(channel: string, address: string): string {
  return `${channel} <${address}>`;
}

/** The channel of that name. An address goes by the mail channel that is named before it, or else by the first. */
export function channelFor(recipient: string, { notify, file }: Settings): ChannelSettings {
  const channels = Object.values(notify);
  const named = channels.find(({ name }) => name === recipient);
  if (named) return named;
  const address = bareAddress(recipient);
  if (address === undefined || /[:()\\]/.test(address)) {
    const known = channels.length > 0 ? `It has ${channels.map(({ name }) => name).join(', ')}.` : 'It has none.';
    throw new Fault(
      'invalid',
      `"${recipient}" is neither a mail address nor a channel under notify in ${file}. ${known}`,
    );
  }
  const mails = channels.filter(({ url }) => /^smtps?:/i.test(url));
  const mail = mails.find(({ name }) => addressAt(name, address) === recipient) ?? mails[0];
  if (mail) return { ...mail, to: [address] };
  throw new Fault(
    'invalid',
    `There is no mail channel to reach ${recipient}. Add one to ${file}, such as notify: { mail: { url: 'smtp://HOST:587' } }`,
  );
}

export function mailChannelFor(recipient: string, settings: Settings): ChannelSettings | undefined {
  try {
    const channel = channelFor(recipient, settings);
    return channel.url.startsWith('smtp') ? channel : undefined;
  } catch {
    // Sending will say what is wrong with it.
    return undefined;
  }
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
    await Promise.race([
      ended,
      send(channel, { ...scrubData(message, scrub), id: message.id, attachment: message.attachment }, ending.signal),
    ]);
  } catch (error) {
    const cause = ending.signal.aborted ? `no answer within ${formatDuration(channel.timeoutMs)}` : messageOf(error);
    const text = `${placeOf(channel)}: ${scrub(cause.trim()).slice(0, 1000)}`;
    throw isFault(error) ? Object.assign(error, { message: text }) : new Fault('unreachable', text);
  } finally {
    clearTimeout(timer);
    stopping?.removeEventListener('abort', end);
    end();
  }
}

/** Without the path: that of a chat webhook is its password. */
export function placeOf({ url }: { url: string }): string {
  const { protocol, host } = new URL(url);
  return `${protocol}//${host}`;
}

async function senderFor(url: string): Promise<Send> {
  if (/^https?:/i.test(url)) return (await import('./webhook.ts')).sendWebhook;
  if (/^smtps?:/i.test(url)) return (await import('./mail.ts')).sendMail;
  if (/^snmp:/i.test(url)) return (await import('./snmp.ts')).sendSnmp;
  return (await import('./syslog.ts')).sendSyslog;
}
