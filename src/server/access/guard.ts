import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import { covers, type Route } from '../../api/routes.ts';
import { Fault } from '../../base/fault.ts';
import { HttpFault } from '../errors.ts';
import type { ApiOptions } from '../options.ts';
import { checkHost, checkOrigin } from './browser-checks.ts';
import { bearerOf, type Caller, identify } from './caller.ts';

/** Requests without a valid token, from one address. Valid tokens from there are not held up. */
const STRANGERS_PER_MINUTE = 300;

const stranger: Caller = { actor: 'anyone', role: 'viewer', folders: [] };

export interface Guard {
  /** An `onRequest` hook: it runs before a body is read. */
  requires(role: Route['role']): (request: FastifyRequest, reply: FastifyReply) => Promise<void>;
  callerOf(request: FastifyRequest): Caller;
}

export function createGuard(app: FastifyInstance, { config, store }: ApiOptions): Guard {
  const callers = new WeakMap<FastifyRequest, Caller>();
  const callerOf = (request: FastifyRequest): Caller => callers.get(request) ?? stranger;
  const countStranger = app.createRateLimit({ max: STRANGERS_PER_MINUTE, timeWindow: 60_000 });
  const countCaller = app.createRateLimit({
    max: () => config().settings.api.requestsPerMinute,
    timeWindow: 60_000,
    keyGenerator: (request) => callerOf(request).token ?? callerOf(request).session ?? '',
  });

  async function limit(count: typeof countCaller, request: FastifyRequest, reply: FastifyReply): Promise<void> {
    const rate = await count(request);
    if (rate.isAllowed || !rate.isExceeded) return;
    reply.header('retry-after', rate.ttlInSeconds);
    const what = count === countCaller ? '(api.requestsPerMinute)' : 'without a valid token';
    const message = `More than ${rate.max} requests a minute ${what}. Try again in ${rate.ttlInSeconds} s.`;
    throw new HttpFault(429, 'unavailable', message);
  }

  return {
    callerOf,
    requires: (role) => async (request, reply) => {
      const { settings } = config();
      const hasToken = bearerOf(request) !== undefined;
      const caller = role === 'anyone' ? undefined : await identify(store, settings, request);
      if (caller) callers.set(request, caller);
      await limit(caller ? countCaller : countStranger, request, reply);

      const fromBrowser = role === 'anyone' || !hasToken;
      const changes = request.method !== 'GET' && request.method !== 'HEAD';
      if (fromBrowser) checkHost(request.headers, settings);
      checkOrigin(request.headers, settings, changes && caller?.session !== undefined);
      if (role === 'anyone') return;
      if (!caller) {
        reply.header('www-authenticate', 'Bearer');
        const message = hasToken
          ? 'The token is unknown or revoked. "dropgate token create" makes a new one.'
          : 'Send a token in the header "Authorization: Bearer TOKEN", or sign in with "dropgate console".';
        throw new HttpFault(401, 'refused', message);
      }
      if (!covers(caller.role, role)) {
        throw new Fault('refused', `This needs the role ${role}, and ${caller.actor} has the role ${caller.role}.`);
      }
    },
  };
}
