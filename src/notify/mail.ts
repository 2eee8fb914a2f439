import { once } from 'node:events';
import { connect } from 'node:net';
import { hostname } from 'node:os';
import { createTransport } from 'nodemailer';
import { errorCode, Fault, messageOf } from '../base/fault.ts';
import { scrubber } from '../base/secrets.ts';
import type { ChannelSettings } from '../model/settings.ts';
import { type Enclosure, enclose, leftOut } from './attachment.ts';
import { addressOf, loginOf, trustedAuthorities } from './connection.ts';
import { type Message, PartlySent, subjectOf, textOf } from './message.ts';

const MOST_LISTED = 200;

type Tls = NonNullable<ChannelSettings['tls']>;
type Auth = { user: string; pass: string } | { type: 'OAuth2'; user: string; accessToken: string };

interface SmtpError {
  responseCode?: number;
  response?: string;
  recipient?: string;
  rejectedErrors?: SmtpError[];
}

export async function sendMail(channel: ChannelSettings, message: Message, signal: AbortSignal): Promise<void> {
  if (channel.to.length === 0) {
    throw new Fault('invalid', `the channel "${channel.name}" has no addresses. Give it "to", or notify an address`);
  }
  const auth = await authOf(channel, signal);
  const tls = channel.tls ?? (auth ? 'required' : 'optional');
  // Who would send in the clear gains nothing by refusing a relay's self-made certificate, or its broken STARTTLS.
  const isStrict = channel.url.startsWith('smtps:') || tls === 'required' || channel.ca !== undefined || !!auth;
  const { attachment } = message;
  const attempt = (how: Tls, enclosure: Enclosure): Promise<SmtpError[]> =>
    transmit(channel, { message, enclosure }, { auth, tls: how, isStrict }, signal).catch((error) => {
      if (!isStrict && how !== 'off' && isTlsFailure(error)) return attempt('off', enclosure);
      if (!attachment || enclosure.files.length === 0 || !isRefusalOfContent(error)) throw error;
      return attempt(how, leftOut(attachment, `the mail server refused it: ${(error as SmtpError).response}`));
    });
  const refusals = await attempt(tls, await enclose(attachment, channel.maxAttachment)).catch(async (error) => {
    if (channel.oauth && errorCode(error) === 'EAUTH') (await import('./oauth.ts')).forgetToken(channel.oauth);
    throw mailFault(error, tls, auth);
  });
  if (refusals.length === 0) return;
  const causes = refusals.map(({ recipient, response }) => `${recipient} (${response})`);
  const missed = refusals.map(({ recipient = '' }) => recipient);
  throw new PartlySent(`it refused ${causes.join(', ')}; the others got the mail`, missed);
}

async function authOf(channel: ChannelSettings, signal: AbortSignal): Promise<Auth | undefined> {
  const login = loginOf(channel);
  if (!login || !channel.oauth) return login && { user: login.user, pass: login.password };
  const { accessToken } = await import('./oauth.ts');
  return { type: 'OAuth2', user: login.user, accessToken: await accessToken(channel, channel.oauth, signal) };
}

/** Gives the answers for the addresses that were not taken, if some were. */
async function transmit(
  channel: ChannelSettings,
  { message, enclosure }: { message: Message; enclosure: Enclosure },
  { auth, tls, isStrict }: { auth: Auth | undefined; tls: Tls; isStrict: boolean },
  signal: AbortSignal,
): Promise<SmtpError[]> {
  const url = new URL(channel.url);
  const secure = url.protocol === 'smtps:';
  const ca = await trustedAuthorities(channel);
  const address = addressOf(url, secure ? 465 : 25);
  // Our own connection, since nodemailer offers no other way to end a message that is under way.
  const connection = connect({ ...address, signal }).on('error', () => {});
  await once(connection, 'connect');
  // The channel's time-out is the only one.
  const never = 2 ** 31 - 1;
  const transport = createTransport({
    ...{ ...address, connection, secure, auth },
    ...{ connectionTimeout: never, greetingTimeout: never, socketTimeout: never },
    requireTLS: tls === 'required',
    ignoreTLS: tls === 'off',
    tls: { ca, rejectUnauthorized: isStrict },
    disableFileAccess: true,
    disableUrlAccess: true,
  });
  const sent = await transport.sendMail({
    // A service with OAuth lets a mailbox send under its own name only.
    from: channel.from ?? (channel.oauth && auth?.user.includes('@') ? auth.user : `dropgate@${hostname()}`),
    to: channel.to,
    // Mail programs would decode a file name that looks like an encoded word.
    subject: `[dropgate ${message.node}] ${subjectOf(message)}`.replaceAll('=?', '=\u200b?'),
    text: `${enclosure.remark}${textOf(message, MOST_LISTED)}\n`,
    attachments: enclosure.files,
    messageId: `<${message.id}@dropgate.invalid>`,
    // Keeps out-of-office replies away.
    headers: { 'Auto-Submitted': 'auto-generated' },
  });
  return (sent as SmtpError).rejectedErrors ?? [];
}

function isTlsFailure(error: unknown): boolean {
  return errorCode(error) === 'ETLS' || (errorCode(error) === 'ESOCKET' && /SSL|TLS/.test(messageOf(error)));
}

/** As for a mail that is too large, or a kind of file that the server blocks. */
function isRefusalOfContent(error: unknown): boolean {
  return errorCode(error) === 'EMESSAGE' && ((error as SmtpError).responseCode ?? 0) >= 500;
}

function mailFault(error: unknown, tls: Tls, auth: Auth | undefined): Fault {
  const answers = (error as SmtpError).rejectedErrors ?? [error as SmtpError];
  const token = auth && 'accessToken' in auth ? auth.accessToken : undefined;
  const advice: Record<string, string> = {
    EAUTH: token ? '. Check that the application may send as this user' : '. Check user and password',
    ETLS:
      tls === 'required'
        ? '. The server must offer STARTTLS, unless the channel has tls: optional'
        : '. Mend STARTTLS on the server, or give the channel tls: off',
  };
  const cause = `${messageOf(error).trim()}${advice[errorCode(error) ?? ''] ?? ''}`;
  // A token may have been withdrawn early, and the next attempt gets a new one.
  const isFinal =
    answers.every(({ responseCode = 0 }) => responseCode >= 500) && !(token && errorCode(error) === 'EAUTH');
  return new Fault(isFinal ? 'refused' : 'unreachable', scrubber([token ?? ''])(cause));
}
