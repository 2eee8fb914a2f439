import { createHash, randomUUID } from 'node:crypto';
import { readFile, rename, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { Fault, isFault, messageOf, systemFault } from '../base/fault.ts';
import { scrubber } from '../base/secrets.ts';
import type { ChannelSettings, OAuthSettings } from '../model/settings.ts';
import { makeStateFolder, type StateFolder } from '../store/state-folder.ts';
import { post } from './post.ts';

/** A token is not used in its last minute. */
const MARGIN_MS = 60_000;

interface Grant {
  access_token: string;
  expires_in?: number | string;
  refresh_token?: string;
}

const tokens = new Map<string, { token: string; until: number }>();

/** Gives the token that is kept, or gets one: by the refresh token if there is one, else by client credentials. */
export async function accessToken(
  channel: ChannelSettings,
  oauth: OAuthSettings,
  signal: AbortSignal,
): Promise<string> {
  const kept = tokens.get(JSON.stringify(oauth));
  if (kept && performance.now() < kept.until) return kept.token;
  const ask = (fields: Record<string, string>): Promise<Grant> => requestToken(channel, oauth, fields, signal);
  const grant =
    oauth.refreshToken === undefined
      ? await ask({ grant_type: 'client_credentials' })
      : await refresh(oauth.refreshToken, oauth.keptIn, ask);
  const until = performance.now() + (Number(grant.expires_in) || 0) * 1000 - MARGIN_MS;
  tokens.set(JSON.stringify(oauth), { token: grant.access_token, until });
  return grant.access_token;
}

export function forgetToken(oauth: OAuthSettings): void {
  tokens.delete(JSON.stringify(oauth));
}

/** Some services hand out a new refresh token each time, and let the old one expire. The newest is kept. */
async function refresh(
  configured: string,
  keptIn: StateFolder,
  ask: (fields: Record<string, string>) => Promise<Grant>,
): Promise<Grant> {
  const folder = join(keptIn.state, 'oauth');
  const file = join(folder, createHash('sha256').update(configured).digest('hex').slice(0, 32));
  const newest = (await readFile(file, 'utf8').catch(() => '')) || configured;
  const by = (token: string): Promise<Grant> => ask({ grant_type: 'refresh_token', refresh_token: token });
  const grant = await by(newest).catch((error) => {
    if (newest === configured || !isFault(error, 'refused')) throw error;
    return by(configured);
  });
  if (typeof grant.refresh_token !== 'string' || grant.refresh_token === newest) return grant;
  const staged = `${file}.${randomUUID()}`;
  try {
    makeStateFolder(keptIn, 'oauth');
    await writeFile(staged, grant.refresh_token, { mode: 0o600, flush: true });
    await rename(staged, file);
  } catch (error) {
    // The mail must go all the same: it may be the one that tells of the full disk.
    process.emitWarning(messageOf(systemFault(error, `keep the new refresh token in ${folder}`)));
    await rm(staged, { force: true }).catch(() => {});
  }
  return grant;
}

async function requestToken(
  { name, timeoutMs }: ChannelSettings,
  { tokenUrl, clientId, clientSecret, scope, ca, proxy }: OAuthSettings,
  fields: Record<string, string>,
  signal: AbortSignal,
): Promise<Grant> {
  const url = new URL(tokenUrl);
  const client = { client_id: clientId, ...(clientSecret && { client_secret: clientSecret }), ...(scope && { scope }) };
  const body = String(new URLSearchParams({ ...fields, ...client }));
  const headers = { 'content-type': 'application/x-www-form-urlencoded', accept: 'application/json' };
  try {
    return grantOf(await post({ url, body, headers, via: { name, timeoutMs, ca, proxy }, signal }, true));
  } catch (error) {
    const cause = scrubber([fields.refresh_token ?? ''])(messageOf(error));
    throw new Fault(isFault(error) ? error.kind : 'unreachable', `no OAuth token from ${url.origin}: ${cause}`);
  }
}

function grantOf(answer: string): Grant {
  try {
    const grant = JSON.parse(answer);
    if (/^[!-~]+$/.test(grant.access_token ?? '')) return grant;
  } catch {
    // Told below.
  }
  throw new Fault('unavailable', 'its answer holds no access_token. Check tokenUrl');
}
