import type { IncomingHttpHeaders } from 'node:http';
import { isIP } from 'node:net';
import { hostname } from 'node:os';
import { Fault } from '../../base/fault.ts';
import type { Settings } from '../../model/settings.ts';

export const securityHeaders = {
  'content-security-policy':
    "default-src 'self'; base-uri 'none'; form-action 'self'; frame-ancestors 'none'; object-src 'none'",
  'x-content-type-options': 'nosniff',
  'x-frame-options': 'DENY',
  'referrer-policy': 'same-origin',
  'cross-origin-resource-policy': 'same-origin',
  'cache-control': 'no-store',
};

function parse(url: string): URL | undefined {
  return URL.canParse(url) ? new URL(url) : undefined;
}

/** Another site can point its own name at this address, and is then of the same origin. An address cannot be. */
export function checkHost({ host }: IncomingHttpHeaders, { listen, api }: Settings): void {
  const name = parse(`http://${host}`)?.hostname ?? '';
  if (isIP(name.replace(/^\[|\]$/g, ''))) return;
  const known = ['localhost', listen.host, hostname(), ...api.hosts];
  if (known.some((entry) => parse(`http://${entry}`)?.hostname === name)) return;
  throw new Fault('refused', `This dropgate does not answer to the name "${name}". Add the name to api.hosts.`);
}

/** `required` is for a request that changes something on the strength of a cookie. */
export function checkOrigin({ origin, host }: IncomingHttpHeaders, { api }: Settings, required: boolean): void {
  if (origin === undefined && !required) return;
  const from = parse(origin ?? '');
  // A proxy may rewrite Host, so the names in api.hosts count too.
  if (from?.host && [host, ...api.hosts].some((own) => parse(`${from.protocol}//${own}`)?.host === from.host)) return;
  throw new Fault('refused', "The request does not come from the console's own page. Programs use a bearer token.");
}
