import { readFile } from 'node:fs/promises';
import { systemFault } from '../base/fault.ts';
import type { ChannelSettings } from '../model/settings.ts';

export function addressOf(url: URL, defaultPort: number): { host: string; port: number } {
  return { host: url.hostname.replace(/^\[|\]$/g, ''), port: url.port === '' ? defaultPort : Number(url.port) };
}

/** Read at each use, so that a renewed file needs no reload. Undefined stands for Node's own list. */
export async function trustedAuthorities({ ca }: ChannelSettings): Promise<Buffer | undefined> {
  if (ca === undefined) return undefined;
  return readFile(ca).catch((error) => {
    throw systemFault(error, `read ${ca}`);
  });
}

export function loginOf(channel: ChannelSettings): { user: string; password: string } | undefined {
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
