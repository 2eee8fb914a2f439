import { Fault } from '../base/fault.ts';
import { printable } from '../base/names.ts';
import type { PartnerSettings, Settings } from '../model/settings.ts';
import { createLimiter, type Limiter, withBandwidth } from './bandwidth.ts';
import type { Endpoint, EndpointContext } from './endpoint.ts';
import { withFallback } from './fallback.ts';

/** Loads the partner's protocol. Nothing connects until the first call. */
export async function openEndpoint(partner: PartnerSettings, context: EndpointContext): Promise<Endpoint> {
  const limiter = partner.bandwidth ? createLimiter(partner.bandwidth) : undefined;
  let endpoint = await openProtocol(partner, context, limiter);
  if (partner.fallback) {
    const spare = await openProtocol({ ...partner, url: partner.fallback }, context, limiter);
    endpoint = withFallback(endpoint, spare, partner.name, context.log);
  }
  // These apply the limit themselves: dropgate after compression, and S3 as each gathered part leaves.
  return !limiter || ['dropgate', 's3'].includes(schemeOf(partner.url)) ? endpoint : withBandwidth(endpoint, limiter);
}

export function schemeOf(url: string): string {
  return url.slice(0, url.indexOf(':')).toLowerCase();
}

async function openProtocol(partner: PartnerSettings, context: EndpointContext, limiter?: Limiter): Promise<Endpoint> {
  switch (schemeOf(partner.url)) {
    case 'dropgate':
      return (await import('./dropgate/dropgate-endpoint.ts')).dropgateEndpoint(partner, context);
    case 'sftp':
      return (await import('./sftp/sftp-endpoint.ts')).sftpEndpoint(partner);
    case 's3':
      return (await import('./s3/s3-endpoint.ts')).s3Endpoint(partner, context, limiter);
    case 'ftp':
    case 'ftps':
    case 'ftps+implicit':
      return (await import('./ftp/ftp-endpoint.ts')).ftpEndpoint(partner, context);
    case 'http':
    case 'https':
      return (await import('./http/http-endpoint.ts')).httpEndpoint(partner, context);
    default: {
      const known = 'dropgate, sftp, s3, ftp, ftps, ftps+implicit, http or https';
      throw new Fault('invalid', `The URL of partner ${partner.name} must start with ${known}`);
    }
  }
}

/**
 * For a bare `s3://bucket/key`: the configured partner whose URL covers it most closely, or else one that takes its
 * credentials from the environment. The key is taken as it is written, with no `%` escapes.
 */
export function partnerForUrl(url: string, settings: Settings): { partner: PartnerSettings; path: string } {
  const [, bucket, path = '/'] = /^s3:\/\/([\w.-]+)(\/.*)?$/is.exec(url) ?? [];
  if (!bucket) throw new Fault('invalid', `"${printable(url)}" names no bucket. Write it as s3://bucket/key`);
  const whole = `s3://${bucket}${path}`;
  const [closest] = Object.values(settings.partners)
    .map((partner) => ({ partner, prefix: partner.url.replace(/\/+$/, '') }))
    .filter(({ prefix }) => `${whole}/`.startsWith(`${prefix}/`))
    .sort((a, b) => b.prefix.length - a.prefix.length);
  if (closest) return { partner: closest.partner, path: whole.slice(closest.prefix.length) || '/' };
  const name = `s3://${bucket}`;
  return { partner: { name, url: name, retry: settings.retry, connections: 4, timeoutMs: 180_000 }, path };
}
