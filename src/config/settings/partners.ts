import { resolve } from 'node:path';
import { fold } from '../../base/names.ts';
import { keysByScheme } from '../../endpoints/protocols.ts';
import type { PartnerSettings, RetrySettings, SshSettings } from '../../model/settings.ts';
import type { WrittenConfiguration } from '../schema/configuration.ts';
import { parseFlag } from '../schema/fields.ts';
import type { WrittenPartner, WrittenRetry } from '../schema/partners.ts';
import { type Context, filesOf, refuseBadHeaders, refuseForeignKeys, schemeOf } from './context.ts';
import { buildHours } from './hours.ts';

const DEFAULT_RETRY: RetrySettings = { short: { waitMs: 30_000, attempts: 6 }, long: { waitMs: 600_000, attempts: 6 } };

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
  const { report } = context;
  const built = Object.entries(partners).map(([name, written]): [string, PartnerSettings] => {
    if (!/^[\p{L}\p{N}][\p{L}\p{N}_.$#@-]{0,255}$/u.test(name)) {
      report.error(partners, name, `"${name}" cannot name a partner. Use letters, digits, ".", "_" and "-".`);
    } else if (fold(name) === fold(node ?? '')) {
      report.error(partners, name, `"${name}" is this node's own name, which means this host. Choose another.`);
    }
    checkPartner(written, context);
    const { timeout, jump, hours, ...same } = written;
    const partner: PartnerSettings = {
      ...withSshFiles(same, context),
      ...filesOf(written, ['key', 'ca', 'cert'], context),
      name,
      retry: buildRetry(written.retry, retry),
      timeoutMs: timeout,
    };
    if (hours) partner.hours = buildHours(hours, context.folder, report);
    if (jump) partner.jump = { ...withSshFiles(jump, context), ...filesOf(jump, ['key'], context) };
    return [name, partner];
  });
  return Object.fromEntries(built);
}

function withSshFiles<Written extends { agent?: string; knownHosts?: string }>(
  { agent, knownHosts, ...same }: Written,
  { folder }: Context,
): Omit<Written, 'agent' | 'knownHosts'> & Pick<SshSettings, 'agent' | 'knownHosts'> {
  return {
    ...same,
    ...(knownHosts !== undefined && { knownHosts: resolve(folder, knownHosts) }),
    ...(agent !== undefined && { agent: parseFlag(agent) ?? resolve(folder, agent) }),
  };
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
  if (written.upload === 'direct' && written.temporaryName !== undefined) {
    report.error(written, 'temporaryName', 'A direct upload has no temporary name. Remove this or "upload: direct".');
  }
  if (scheme === 's3') {
    needs('accessKeyId', 'secretAccessKey');
    needs('secretAccessKey', 'accessKeyId');
  } else if (keysByScheme[scheme]?.includes('cert')) {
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
