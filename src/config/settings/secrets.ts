import type { Report } from '../report.ts';
import type { WrittenConfiguration } from '../schema/configuration.ts';

export const SECRET_KEYS = [
  'password',
  'passphrase',
  'secret',
  'secretAccessKey',
  'sessionToken',
  'token',
  'routingKey',
  'clientSecret',
  'refreshToken',
  'privacyPassword',
] as const;

export { isSecretSymbol } from '../../language/mask.ts';

/** Of a header or a query parameter. */
export function soundsSecret(name: string): boolean {
  return /pass|pwd|pswd|secret|token|auth|cookie|credential|sig(nature)?$|(api|access|^|[_-])key$/i.test(name);
}

type Holder = { [key in (typeof SECRET_KEYS)[number] | 'url' | 'fallback' | 'endpoint' | 'proxy']?: string } & {
  headers?: Record<string, string>;
};

/** Adds every secret of the configuration to the report, in each form in which it could be printed. */
export function collectSecrets(written: WrittenConfiguration, report: Report): void {
  const holders: Holder[] = [
    ...Object.values(written.partners).flatMap((each) => [each, each.jump ?? {}]),
    ...Object.values(written.notify).flatMap((each) => [each, each.oauth ?? {}]),
    written.heartbeat ?? {},
  ];
  holders.push(written.core ?? {}, { url: written.store });
  const found = holders.flatMap((holder) => [
    ...SECRET_KEYS.map((key) => holder[key]),
    ...[holder.url, holder.fallback, holder.endpoint, holder.proxy].flatMap((url) => secretsInUrl(url ?? '')),
    ...Object.entries(holder.headers ?? {}).flatMap(([name, value]) => {
      const referenced = [...report.referenced].filter((part) => value.includes(part));
      return soundsSecret(name) ? [value, value.replace(/^\w+ +/, ''), ...referenced] : referenced;
    }),
  ]);
  for (const { url, community = '' } of Object.values(written.notify)) {
    // Masking a community such as "public" or "ops" would garble every path and name that holds the word.
    found.push(secretPathOf(url), community.length >= 8 ? community : undefined);
  }
  found.push(secretPathOf(written.heartbeat?.url ?? ''));
  for (const secret of found) if (secret) report.secrets.add(secret);
}

export function secretsInUrl(url: string): string[] {
  const password = /^[\w+]+:\/\/[^/:]*:([^/]*)@/.exec(url)?.[1];
  const parameters = [...url.matchAll(/[?&]([^=&#]+)=([^&#]+)/g)].filter(([, name = '']) => soundsSecret(name));
  return [password, ...parameters.map(([, , value]) => value)].flatMap((secret) =>
    secret ? [secret, decoded(secret)] : [],
  );
}

/** Chat tools put the key in the webhook's path. */
export function secretPathOf(url: string): string | undefined {
  const path = /^https?:\/\/[^/]*\/([^?#]*)/.exec(url)?.[1] ?? '';
  return /[^/]{20}/.test(path) ? path : undefined;
}

function decoded(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}
