import { createHash, createHmac } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { homedir } from 'node:os';
import { join } from 'node:path';
import type { SshSettings } from '../../model/settings.ts';
import { ConnectFault } from '../connect-fault.ts';
import { type PartnerAddress, readSettingFile } from '../remote/address.ts';

type Host = SshSettings & { name: string };

export interface KnownKey {
  type: string;
  fingerprint: string;
  revoked: boolean;
}

export interface HostTrust {
  /** The kinds of key that are known for this host. Empty if that cannot be told. */
  types: string[];
  /** Undefined if the key is trusted. */
  objection(key: Buffer): ConnectFault | undefined;
}

/** As `ssh-keygen -l` shows it. */
export function fingerprintOf(key: Buffer): string {
  return `SHA256:${createHash('sha256').update(key).digest('base64').replace(/=+$/, '')}`;
}

export async function hostTrust(
  partner: Host,
  { host, port, who }: PartnerAddress,
  section?: 'jump',
): Promise<HostTrust> {
  const pinned = (partner.hostKey ?? []).map((each) => each.replace(/=+$/, ''));
  const known = knownKeys(await knownHostsText(partner), host, port);
  const trusted = [...pinned, ...known.filter((key) => !key.revoked).map((key) => key.fingerprint)];
  return {
    types: pinned.length > 0 ? [] : known.filter((key) => !key.revoked).map((key) => key.type),
    objection(key) {
      const fingerprint = fingerprintOf(key);
      const fault = (text: string): ConnectFault =>
        new ConnectFault('identity', `The host key of ${who}, ${fingerprint}, ${text}`, { fingerprint, section });
      if (known.some((each) => each.revoked && each.fingerprint === fingerprint)) {
        return new ConnectFault('identity', `The host key of ${who}, ${fingerprint}, is revoked in known_hosts`);
      }
      if (trusted.includes(fingerprint)) return undefined;
      if (trusted.length === 0) return fault('is not known. Confirm it with the partner, then pin it as "hostKey"');
      const danger = 'Either the partner has a new key, or someone else answers in its place';
      return fault(`is not the one expected. ${danger}: ask the partner before you pin it as "hostKey"`);
    },
  };
}

/** A pin alone decides; the usual files count only where the configuration names neither a pin nor a file. */
async function knownHostsText(partner: Host): Promise<string> {
  if (partner.knownHosts) return String(await readSettingFile(partner, 'knownHosts', partner.knownHosts));
  if (partner.hostKey?.length) return '';
  const files = [join(homedir(), '.ssh', 'known_hosts'), '/etc/ssh/ssh_known_hosts'];
  return (await Promise.all(files.map((file) => readFile(file, 'utf8').catch(() => '')))).join('\n');
}

export function knownKeys(text: string, host: string, port: number): KnownKey[] {
  const name = (port === 22 ? host : `[${host}]:${port}`).toLowerCase();
  return text.split('\n').flatMap((line) => {
    const fields = line.trim().split(/\s+/);
    const marker = fields[0]?.startsWith('@') ? fields.shift() : undefined;
    const [hosts, type, key] = fields;
    if (!hosts || !type || !key || hosts.startsWith('#') || (marker && marker !== '@revoked')) return [];
    if (!namesHost(hosts, name)) return [];
    return [{ type, fingerprint: fingerprintOf(Buffer.from(key, 'base64')), revoked: marker !== undefined }];
  });
}

function namesHost(hosts: string, name: string): boolean {
  if (hosts.startsWith('|1|')) {
    const [salt = '', hash] = hosts.slice(3).split('|');
    return createHmac('sha1', Buffer.from(salt, 'base64')).update(name).digest('base64') === hash;
  }
  const matching = hosts
    .toLowerCase()
    .split(',')
    .filter((pattern) => {
      const literal = pattern.replace(/^!/, '').replace(/[.+^${}()|[\]\\]/g, '\\$&');
      return new RegExp(`^${literal.replace(/\*+/g, '.*').replaceAll('?', '.')}$`).test(name);
    });
  return matching.length > 0 && !matching.some((pattern) => pattern.startsWith('!'));
}
