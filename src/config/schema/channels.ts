import * as z from 'zod/mini';
import { bareAddress } from '../../base/mail-address.ts';
import {
  choice,
  duration,
  flag,
  invalid,
  localPath,
  named,
  optional,
  preset,
  required,
  scalar,
  secret,
  section,
  size,
  text,
  url,
} from './fields.ts';
import { proxyUrl } from './partners.ts';

const mailAddress = scalar(z.string(), (written) => {
  if (bareAddress(written.trim())) return written.trim();
  throw invalid(`"${written}" is not a mail address. Write several as a list.`);
});

const facilities = 'kern user mail daemon auth syslog lpr news uucp cron authpriv ftp'
  .split(' ')
  .concat([...'01234567'].map((digit) => `local${digit}`));

const engineId = scalar(z.string(), (written) => {
  const digits = written.replace(/^\s*0x|[\s:]/gi, '').toLowerCase();
  if (/^([\da-f]{2}){5,32}$/.test(digits)) return digits;
  throw invalid('An engine id is 5 to 32 bytes in hexadecimal, as in 0x80001f880501.');
});

const oid = scalar(z.string(), (written) => {
  const numbers = written.trim().replace(/^\./, '');
  if (/^1\.3(\.\d{1,9}){1,40}$/.test(numbers)) return numbers;
  throw invalid(`"${written}" is not an OID. Write its numbers, as in 1.3.6.1.4.1.32473.1.`);
});

const caHelp = "A PEM file with the authorities that may sign the server's certificate.";
const proxyHelp = 'through which it is reached: http://host:port or socks5://host:port.';

const oauthSchema = section('a setting of oauth', {
  tokenUrl: required(url('https', 'http'), 'Where access tokens are asked for.'),
  clientId: required(text, "The application's id."),
  clientSecret: secret("The application's secret."),
  refreshToken: secret("A user's refresh token. Without one, the application logs in by its own credentials."),
  scope: optional(text, 'What the token is for, as in https://outlook.office365.com/.default.'),
  ca: optional(localPath, caHelp),
  proxy: optional(proxyUrl, `A proxy for tokenUrl, ${proxyHelp}`),
});

export const channelSchema = section('a setting of a channel', {
  url: required(
    url('http', 'https', 'smtp', 'smtps', 'syslog', 'syslog+tcp', 'syslog+tls', 'snmp'),
    'A webhook (http://, https://), a mail server (smtp://, smtps://), syslog://, syslog+tcp://, syslog+tls:// or snmp://.',
  ),
  format: preset(
    choice('json', 'chat', 'slack', 'teams', 'discord', 'pagerduty'),
    'json',
    'Webhook: json with every field, chat with one text, or the form that a service takes.',
  ),
  routingKey: secret('PagerDuty: the integration key.'),
  secret: secret('Webhook: the key that each request is signed with.'),
  headers: optional(named(text), 'Webhook: headers for every request, by name.'),
  proxy: optional(proxyUrl, `Webhook: a proxy ${proxyHelp}`),
  from: optional(mailAddress, "Mail: the sender's address."),
  to: preset(z.array(mailAddress), [], 'Mail: who gets the messages that are sent to this channel by its name.'),
  user: optional(text, 'Mail: the login name. SNMP: the user, which chooses version 3.'),
  password: secret('Mail: the login password. SNMPv3: the password for authentication.'),
  oauth: optional(oauthSchema, 'Mail: log in as user with OAuth 2, in place of a password.'),
  maxAttachment: preset(size('0', '100MB'), '10MB', 'Mail: a larger file is left out, and the mail says so.'),
  tls: optional(
    choice('required', 'optional', 'off'),
    'smtp://: whether to insist on STARTTLS. By default required with a login, else optional.',
  ),
  ca: optional(localPath, caHelp),
  facility: optional(choice(...facilities), 'Syslog: the facility. By default daemon.'),
  community: secret('SNMPv2c: the community. By default public.'),
  inform: optional(flag, 'SNMP: send informs, which are answered and retried, in place of traps.'),
  authentication: optional(
    choice('md5', 'sha', 'sha224', 'sha256', 'sha384', 'sha512'),
    'SNMPv3: how password is used. By default sha256.',
  ),
  privacyPassword: secret('SNMPv3: the password for encryption.'),
  privacy: optional(choice('aes', 'aes256b', 'aes256r'), 'SNMPv3: the cipher. By default aes, with 128 bits.'),
  engineId: optional(engineId, "SNMPv3 traps: this sender's engine id. By default one is made from the node's name."),
  oid: optional(oid, 'SNMP: where the MIB lies, if you have moved it into an arc of your own.'),
  digest: preset(duration(), '1m', 'Further messages within this time become one digest.'),
  timeout: preset(duration('1ms'), '30s', 'How long one attempt may take.'),
});

export const heartbeatSchema = section('a setting of heartbeat', {
  url: required(url('https', 'http'), 'The address that an outside monitor has given you. It is called with GET.'),
  every: preset(duration('100ms'), '1m', 'The time between calls.'),
  ca: optional(localPath, caHelp),
  proxy: optional(proxyUrl, `A proxy ${proxyHelp}`),
});

export type WrittenChannel = z.output<typeof channelSchema>;
