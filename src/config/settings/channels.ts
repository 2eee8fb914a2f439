import { resolve } from 'node:path';
import type { ChannelSettings, HeartbeatSettings, OAuthSettings } from '../../model/settings.ts';
import type { Report } from '../report.ts';
import type { WrittenChannel } from '../schema/channels.ts';
import type { WrittenConfiguration } from '../schema/configuration.ts';
import { type Context, filesOf, isLoopback, refuseBadHeaders, refuseForeignKeys } from './context.ts';

const webhook = ['format', 'routingKey', 'secret', 'headers', 'proxy'];
const mail = ['from', 'to', 'user', 'password', 'oauth', 'maxAttachment', 'ca'];
const snmpV3 = ['password', 'authentication', 'privacyPassword', 'privacy', 'engineId'] as const;
export const keysByScheme = {
  http: webhook,
  https: [...webhook, 'ca'],
  smtp: [...mail, 'tls'],
  smtps: mail,
  syslog: ['facility'],
  'syslog+tcp': ['facility'],
  'syslog+tls': ['facility', 'ca'],
  snmp: ['community', 'inform', 'oid', 'user', ...snmpV3],
};

const FORMATS_BY_ADDRESS: [RegExp, string][] = [
  [/^https:\/\/hooks\.slack\.com\/services\//, 'slack'],
  [/^https:\/\/discord(app)?\.com\/api\/webhooks\//, 'discord'],
  [/^https:\/\/events(\.eu)?\.pagerduty\.com\/v2\//, 'pagerduty'],
  [/^https:\/\/[\w.-]+\.(logic\.azure|powerplatform|webhook\.office)\.com[:/]/, 'teams'],
];

export function buildChannels(
  { notify, state }: WrittenConfiguration,
  file: string,
  context: Context,
): Record<string, ChannelSettings> {
  const { report, folder } = context;
  const channels = Object.entries(notify).map(([name, written]): [string, ChannelSettings] => {
    if (name.includes('@'))
      report.error(notify, name, 'A name with "@" would be read as a mail address. Choose another.');
    refuseForeignKeys(written, keysByScheme, 'channel', report);
    refuseBadHeaders(written.headers, report);
    if (!report.isDamaged(written)) (written.url.startsWith('snmp') ? checkSnmp : checkFormat)(written, report);
    const { digest, timeout, oauth: _, ...same } = written;
    const oauth = buildOAuth(written, { state: resolve(folder, state), file }, context);
    const files = filesOf(written, ['ca'], context);
    return [name, { ...same, ...files, ...(oauth && { oauth }), name, digestMs: digest, timeoutMs: timeout }];
  });
  return Object.fromEntries(channels);
}

export function buildHeartbeat({ heartbeat }: WrittenConfiguration, context: Context): HeartbeatSettings | undefined {
  if (!heartbeat) return undefined;
  const { every, ...same } = heartbeat;
  return { ...same, ...filesOf(heartbeat, ['ca'], context), everyMs: every };
}

function checkFormat(written: WrittenChannel, report: Report): void {
  const { url, format, routingKey } = written;
  if (format === 'pagerduty' && routingKey === undefined) {
    report.error(written, 'format', 'PagerDuty needs "routingKey", the key of an Events API v2 integration.');
  } else if (format !== 'pagerduty' && routingKey !== undefined && url.startsWith('http')) {
    report.error(written, 'routingKey', '"routingKey" needs "format: pagerduty".');
  }
  const [, likely] = FORMATS_BY_ADDRESS.find(([address]) => address.test(url)) ?? [];
  // Teams accepts any JSON, and then shows nothing.
  if (likely && !report.wasWritten(written, 'format')) {
    report.warn(written, undefined, `This address probably needs "format: ${likely}". If not, write "format: json".`);
  }
}

function checkSnmp(written: WrittenChannel, report: Report): void {
  const needs = (key: keyof WrittenChannel, other: keyof WrittenChannel): void => {
    if (written[key] !== undefined && written[other] === undefined)
      report.error(written, key, `"${key}" needs "${other}".`);
  };
  if (new URL(written.url).username !== '') {
    report.error(written, 'url', 'For SNMP, write "community" or "user" as a key of its own, and not in the URL.');
  }
  if (written.user === undefined) {
    for (const key of snmpV3) needs(key, 'user');
    return;
  }
  if (written.community !== undefined) {
    report.error(written, 'community', '"community" is for SNMPv2c and "user" for version 3. Keep one.');
  }
  needs('authentication', 'password');
  needs('privacyPassword', 'password');
  needs('privacy', 'privacyPassword');
  for (const key of ['password', 'privacyPassword'] as const) {
    if ((written[key]?.length ?? 8) < 8) report.error(written, key, 'An SNMPv3 password has at least 8 characters.');
  }
}

function buildOAuth(
  written: WrittenChannel,
  keptIn: OAuthSettings['keptIn'],
  context: Context,
): OAuthSettings | undefined {
  const { oauth, user, password, url } = written;
  const { report } = context;
  if (!oauth || report.isDamaged(oauth) || report.isDamaged(written)) return undefined;
  if (!user && !new URL(url).username) report.error(written, 'oauth', '"oauth" needs "user", the mailbox that sends.');
  if (password !== undefined) report.error(written, 'password', 'With "oauth" no password is used. Remove it.');
  if (oauth.clientSecret === undefined && oauth.refreshToken === undefined) {
    report.error(written, 'oauth', '"oauth" needs "clientSecret", "refreshToken" or both.');
  }
  if (oauth.tokenUrl.startsWith('http:') && !isLoopback(new URL(oauth.tokenUrl).hostname)) {
    report.error(oauth, 'tokenUrl', 'Over plain http:// the secret can be overheard. Use https://.');
  }
  return { ...oauth, ...filesOf(oauth, ['ca'], context), keptIn };
}
