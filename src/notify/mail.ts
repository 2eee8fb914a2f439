import { once } from 'node:events';
import { connect } from 'node:net';
import { hostname } from 'node:os';
import { createTransport } from 'nodemailer';
import { errorCode, Fault, messageOf } from '../base/fault.ts';
import type { ChannelSettings } from '../model/settings.ts';
import { addressOf, loginOf, trustedAuthorities } from './connection.ts';
import { type Message, subjectOf, textOf } from './message.ts';

const MOST_LISTED = 200;

export async function sendMail(channel: ChannelSettings, message: Message, signal: AbortSignal): Promise<void> {
  if (channel.to.length === 0) {
    throw new Fault('invalid', `the channel "${channel.name}" has no addresses. Give it "to", or notify an address`);
  }
  const url = new URL(channel.url);
  const secure = url.protocol === 'smtps:';
  const login = loginOf(channel);
  const tls = channel.tls ?? (login ? 'required' : 'optional');
  const ca = await trustedAuthorities(channel);
  const address = addressOf(url, secure ? 465 : 25);
  // Our own connection, since nodemailer offers no other way to end a message that is under way.
  const connection = connect({ ...address, signal }).on('error', () => {});
  await once(connection, 'connect');
  const transport = createTransport({
    ...address,
    connection,
    secure,
    requireTLS: tls === 'required',
    ignoreTLS: tls === 'off',
    // Who would send in the clear gains nothing by refusing a relay's self-made certificate.
    tls: { ca, rejectUnauthorized: secure || tls === 'required' || ca !== undefined || login !== undefined },
    auth: login && { user: login.user, pass: login.password },
    disableFileAccess: true,
    disableUrlAccess: true,
  });
  const { rejected } = await transport
    .sendMail({
      from: channel.from ?? `dropgate@${hostname()}`,
      to: channel.to,
      // Mail programs would decode a file name that looks like an encoded word.
      subject: `[dropgate ${message.node}] ${subjectOf(message)}`.replaceAll('=?', '=\u200b?'),
      text: `${textOf(message, MOST_LISTED)}\n`,
      messageId: `<${message.id}@dropgate.invalid>`,
      // Keeps out-of-office replies away.
      headers: { 'Auto-Submitted': 'auto-generated' },
    })
    .catch((error) => {
      throw mailFault(error);
    });
  // Never tried again: the other addresses would get it once more each time.
  if (rejected.length > 0) throw new Fault('refused', `it refused ${rejected.join(', ')}; the others got the mail`);
}

function mailFault(error: unknown): Fault {
  const { responseCode = 0 } = error as { responseCode?: number };
  const advice: Record<string, string> = {
    EAUTH: '. Check user and password',
    ETLS: '. The server must offer STARTTLS, unless the channel has tls: optional',
  };
  const cause = `${messageOf(error).trim()}${advice[errorCode(error) ?? ''] ?? ''}`;
  return new Fault(responseCode >= 500 ? 'refused' : 'unreachable', cause);
}
