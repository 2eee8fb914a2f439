import type { Address, Settings } from '../model/settings.ts';

const loopbackFor: Record<string, string> = { '0.0.0.0': '127.0.0.1', '::': '::1' };

export function formatAddress({ host, port }: Address): string {
  return `${host.includes(':') ? `[${host}]` : host}:${port}`;
}

/** Where a browser reaches the API. For a server on every address, that is its first name in `api.hosts`. */
export function apiUrl({ listen, api }: Settings, port = listen.port): string {
  const scheme = api.tls ? 'https' : 'http';
  const loopback = loopbackFor[listen.host];
  const name = loopback && api.hosts[0];
  if (name) return `${scheme}://${/:\d+$/.test(name) ? name : `${name}:${port}`}`;
  return `${scheme}://${formatAddress({ host: loopback ?? listen.host, port })}`;
}
