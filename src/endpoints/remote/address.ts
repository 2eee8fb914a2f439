import { readFile } from 'node:fs/promises';
import { posix } from 'node:path';
import type { ConnectionOptions } from 'node:tls';
import { Fault, messageOf, systemFault } from '../../base/fault.ts';
import { nameFromBytes, nameToBytes, printable } from '../../base/names.ts';
import type { PartnerSettings } from '../../model/settings.ts';

export interface PartnerAddress {
  /** Without the colon. */
  scheme: string;
  host: string;
  port: number;
  user: string | undefined;
  password: string | undefined;
  /** The URL's folder with no slash at its end; '' for none. */
  folder: string;
  /** For messages: "partner bank (host:22)". */
  who: string;
}

const defaultPorts: Record<string, number> = {
  sftp: 22,
  ssh: 22,
  ftp: 21,
  ftps: 21,
  'ftps+implicit': 990,
  http: 80,
  https: 443,
};

export function addressOf(partner: Pick<PartnerSettings, 'name' | 'url' | 'user' | 'password'>): PartnerAddress {
  if (!URL.canParse(partner.url)) throw new Fault('invalid', `The URL of partner ${partner.name} is not a URL`);
  const url = new URL(partner.url);
  const scheme = url.protocol.slice(0, -1);
  const port = Number(url.port) || defaultPorts[scheme];
  return {
    scheme,
    host: url.hostname.replace(/^\[|\]$/g, ''),
    port: port ?? 0,
    user: partner.user ?? (unescaped(url.username) || undefined),
    password: partner.password ?? (unescaped(url.password) || undefined),
    folder: unescaped(url.pathname).replace(/\/+$/, ''),
    who: `partner ${partner.name} (${url.hostname}${port ? `:${port}` : ''})`,
  };
}

export function placeOf({ user = '', host, port, folder }: PartnerAddress): string {
  return `${user}@${host}:${port}${folder}`;
}

/** A `%` that starts no escape, as in a password, stands for itself. */
function unescaped(text: string): string {
  const bytes = text.replace(/%([0-9a-f]{2})/gi, (_, hex: string) => String.fromCharCode(Number.parseInt(hex, 16)));
  return nameFromBytes(Buffer.from(bytes, 'latin1'));
}

/** A path as the server names it. If the URL has a folder, every path lies below it. */
export function locate({ folder, who }: PartnerAddress, path: string): string {
  if (path.includes('\0')) throw unusableName(path, who, 'it holds a NUL character');
  const located = posix.normalize(folder ? `${folder}/${path}` : path).replace(/(?<=.)\/$/, '');
  if (folder && !`${located}/`.startsWith(posix.normalize(`${folder}/`))) {
    throw unusableName(path, who, `it climbs out of ${printable(folder)}`);
  }
  return located;
}

export function unusableName(path: string, who: string, reason: string): Fault {
  return new Fault('invalid', `Cannot use the name "${printable(path)}" at ${who}: ${reason}`);
}

/** For protocols whose names are text: the path's bytes as UTF-8. */
export function pathAsText(path: string, who: string): string {
  const bytes = nameToBytes(path);
  const text = bytes.toString();
  if (!Buffer.from(text).equals(bytes)) throw unusableName(path, who, 'it is not valid UTF-8. Rename the file');
  return text;
}

/** A file that a partner's setting names. It is read for each connection, so a renewed one is taken up. */
export async function readSettingFile(partner: { name: string }, key: string, file: string): Promise<Buffer> {
  try {
    return await readFile(file);
  } catch (error) {
    // Never 'missing', which would be taken for the file that is being copied.
    throw new Fault('refused', messageOf(systemFault(error, `read ${file}, the "${key}" of partner ${partner.name}`)));
  }
}

/** Certificates are always verified, whatever NODE_TLS_REJECT_UNAUTHORIZED says. */
export async function tlsOptionsOf(partner: PartnerSettings): Promise<ConnectionOptions> {
  const read = (key: 'ca' | 'cert' | 'key'): Promise<Buffer> | undefined =>
    partner[key] === undefined ? undefined : readSettingFile(partner, key, partner[key]);
  const [ca, cert, key] = await Promise.all([read('ca'), read('cert'), read('key')]);
  const options = { ca, cert, key, passphrase: partner.passphrase };
  try {
    (await import('node:tls')).createSecureContext(options);
  } catch (error) {
    const advice = 'Both must be in PEM form and belong together; an encrypted key needs "passphrase"';
    throw new Fault(
      'refused',
      `Cannot use "cert" and "key" of partner ${partner.name}: ${messageOf(error)}. ${advice}`,
    );
  }
  return { ...options, rejectUnauthorized: true, ...(partner.serverName && { servername: partner.serverName }) };
}
