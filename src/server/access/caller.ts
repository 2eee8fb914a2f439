import type { FastifyRequest } from 'fastify';
import { apiPrefix } from '../../api/routes.ts';
import type { Settings } from '../../model/settings.ts';
import { findGrant, type Grant } from '../../store/sessions.ts';
import type { Sql } from '../../store/sql.ts';
import { findToken } from '../../store/tokens.ts';

export interface Caller extends Grant {
  /** An agent's folders. */
  folders: string[];
  /** The cookie's secret, for a browser. */
  session?: string;
}

export function bearerOf(request: FastifyRequest): string | undefined {
  return /^Bearer +(\S+) *$/i.exec(request.headers.authorization ?? '')?.[1];
}

/** Browsers share cookies between the ports of a host, so two dropgates there need two names. */
export function cookieName(settings: Settings): string {
  return `dropgate-${settings.listen.port}`;
}

export function cookieOptions(request: FastifyRequest): {
  path: string;
  httpOnly: true;
  sameSite: 'strict';
  secure: boolean;
} {
  const secure = request.protocol === 'https' || (request.headers.origin?.startsWith('https:') ?? false);
  return { path: apiPrefix, httpOnly: true, sameSite: 'strict', secure };
}

/** Asks the store each time, so that a revoked token or an ended session stops at once, on every core. */
export async function identify(sql: Sql, settings: Settings, request: FastifyRequest): Promise<Caller | undefined> {
  const bearer = bearerOf(request);
  if (bearer !== undefined) {
    const token = await findToken(sql, bearer);
    return token && { actor: `token:${token.name}`, role: token.role, token: token.name, folders: token.folders };
  }
  const session = request.cookies[cookieName(settings)];
  const grant = session === undefined ? undefined : await findGrant(sql, 'session', session);
  return grant && { ...grant, folders: [], session };
}
