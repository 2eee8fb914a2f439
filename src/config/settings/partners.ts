import { resolve } from 'node:path';
import { fold } from '../../base/names.ts';
import type { PartnerSettings, RetrySettings } from '../../model/settings.ts';
import type { WrittenConfiguration } from '../schema/configuration.ts';
import { parseFlag } from '../schema/fields.ts';
import type { WrittenPartner, WrittenRetry } from '../schema/partners.ts';
import { type Context, filesOf, refuseBadHeaders, refuseForeignKeys, schemeOf } from './context.ts';

const DEFAULT_RETRY: RetrySettings = { short: { waitMs: 30_000, attempts: 6 }, long: { waitMs: 600_000, attempts: 6 } };

const login = ['user', 'password'];
const tls = ['ca', 'cert', 'key', 'passphrase', 'serverName'];
const http = [...login, 'method', 'headers'];
const keysByScheme = {
  dropgate: [...tls, 'fingerprint', 'compress'],
  sftp: [...login, 'key', 'passphrase', 'agent', 'hostKey', 'knownHosts'],
  s3: [
    'endpoint',
    'region',
    'accessKeyId',
    'secretAccessKey',
    'sessionToken',
    'profile',
    'pathStyle',
    'partSize',
    'ca',
  ],
  ftp: login,
  ftps: [...login, ...tls],
  'ftps+implicit': [...login, ...tls],
  http,
  https: [...http, ...tls],
};

export function buildRetry(written: WrittenRetry | undefined, inherited = DEFAULT_RETRY): RetrySettings {
  const phase = (key: keyof RetrySettings): RetrySettings['short'] => ({
    waitMs: written?.[key]?.wait ?? inherited[key].waitMs,
    attempts: written?.[key]?.attempts ?? inherited[key].attempts,
  });
  return { short: phase('short'), long: phase('long') };
}

export function buildPartners(
  { partners, node }: WrittenConfiguration,
  retry: RetrySettings,
  context: Context,
): Record<string, PartnerSettings> {
  const { report, folder } = context;
  const built = Object.entries(partners).map(([name, written]): [string, PartnerSettings] => {
    if (!/^[\p{L}\p{N}][\p{L}\p{N}_.$#@-]{0,255}$/u.test(name)) {
      report.error(partners, name, `"${name}" cannot name a partner. Use letters, digits, ".", "_" and "-".`);
    } else if (fold(name) === fold(node ?? '')) {
      report.error(partners, name, `"${name}" is this node's own name, which means this host. Choose another.`);
    }
    checkPartner(written, context);
    const { timeout, agent, knownHosts, ...same } = written;
    const partner: PartnerSettings = {
      ...same,
      ...filesOf(written, ['key', 'ca', 'cert'], context),
      name,
      retry: buildRetry(written.retry, retry),
      timeoutMs: timeout,
    };
    if (knownHosts !== undefined) partner.knownHosts = resolve(folder, knownHosts);
    if (agent !== undefined) partner.agent = parseFlag(agent) ?? resolve(folder, agent);
    return [name, partner];
  });
  return Object.fromEntries(built);
}

function checkPartner(written: WrittenPartner, { report }: Context): void {
  const scheme = schemeOf(written.url);
  refuseForeignKeys(written, keysByScheme, 'partner', report);
  refuseBadHeaders(written.headers, report);
  if (written.fallback !== undefined && schemeOf(written.fallback) !== scheme) {
    report.error(written, 'fallback', `The fallback must use the same protocol as the url: ${scheme}://.`);
  }
  if (report.isDamaged(written)) return;
  const needs = (key: keyof WrittenPartner, other: keyof WrittenPartner): void => {
    if (written[key] !== undefined && written[other] === undefined)
      report.error(written, key, `"${key}" needs "${other}".`);
  };
  if (scheme === 's3') {
    needs('accessKeyId', 'secretAccessKey');
    needs('secretAccessKey', 'accessKeyId');
  } else if (scheme !== 'sftp' && keysByScheme[scheme as keyof typeof keysByScheme].includes('cert')) {
    needs('cert', 'key');
    needs('key', 'cert');
  }
  if (scheme === 'dropgate' && !written.fingerprint && !written.ca) {
    report.warn(
      written,
      'url',
      'Without "fingerprint" or "ca" this partner cannot prove who it is, so nothing is sent.',
    );
  }
}
