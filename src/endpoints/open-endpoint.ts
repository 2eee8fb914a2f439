import { Fault } from '../base/fault.ts';
import { printable } from '../base/names.ts';
import type { PartnerSettings, Settings } from '../model/settings.ts';
import { createLimiter, withBandwidth } from './bandwidth.ts';
import type { Endpoint, EndpointContext } from './endpoint.ts';
import { withFallback } from './fallback.ts';
import { protocolOf } from './protocols.ts';

/** Loads the partner's protocol. Nothing connects until the first call. */
export async function openEndpoint(partner: PartnerSettings, context: EndpointContext): Promise<Endpoint> {
  const protocol = protocolOf(partner);
  const limiter = partner.bandwidth ? createLimiter(partner.bandwidth) : undefined;
  let endpoint = await protocol.open(partner, context, limiter);
  if (partner.fallback) {
    const spare = await protocol.open({ ...partner, url: partner.fallback }, context, limiter);
    endpoint = withFallback(endpoint, spare, partner.name, context.log);
  }
  return !limiter || protocol.limitsBandwidth ? endpoint : withBandwidth(endpoint, limiter);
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
