import { readFile } from 'node:fs/promises';
import { systemFault } from '../base/fault.ts';
import type { ChannelSettings } from '../model/settings.ts';

export function addressOf(url: URL, defaultPort: number): { host: string; port: number } {
  return { host: url.hostname.replace(/^\[|\]$/g, ''), port: url.port === '' ? defaultPort : Number(url.port) };
}

/** Read at each use, so that a renewed file needs no reload. Undefined stands for Node's own list. */
export async function trustedAuthorities({ ca }: { ca?: string }): Promise<Buffer | undefined> {
  if (ca === undefined) return undefined;
  return readFile(ca).catch((error) => {
    throw systemFault(error, `read ${ca}`);
  });
}

interface Login {
  user: string;
  password: string;
}

export function basicLogin(login: Login | undefined): { authorization?: string } {
  return login ? { authorization: `Basic ${Buffer.from(`${login.user}:${login.password}`).toString('base64')}` } : {};
}

export function loginOf(channel: Pick<ChannelSettings, 'url' | 'user' | 'password'>): Login | undefined {
  const url = new URL(channel.url);
  const user = channel.user ?? unescapeUrlPart(url.username);
  return user === '' ? undefined : { user, password: channel.password ?? unescapeUrlPart(url.password) };
}

// A password with a bare % in it is meant as it stands.
function unescapeUrlPart(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}
