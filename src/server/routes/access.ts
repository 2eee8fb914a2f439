import * as z from 'zod';
import { covers } from '../../api/routes.ts';
import { Fault } from '../../base/fault.ts';
import { addAudit } from '../../store/add-audit.ts';
import { addGrant, findGrant, removeGrant } from '../../store/sessions.ts';
import { cookieName, cookieOptions } from '../access/caller.ts';
import { HttpFault } from '../errors.ts';
import type { ApiOptions } from '../options.ts';
import { nothing, role, time, tokenRecord } from '../shapes/records.ts';
import { LINK_LIFETIME_MS, LONGEST_LINK_LIFETIME_MS } from '../sign-in.ts';
import type { Handlers } from './handler.ts';

const SESSION_LIFETIME_MS = 12 * 3_600_000;

const session = z.object({ actor: z.string(), role });

export function accessHandlers({
  store,
}: ApiOptions): Handlers<'tokens' | 'createToken' | 'revokeToken' | 'createLink' | 'signIn' | 'session' | 'signOut'> {
  return {
    tokens: {
      summary: 'The tokens, without their secrets',
      input: nothing,
      output: z.object({ items: z.array(tokenRecord) }),
      run: async (_input, { operations }) => ({ items: await operations.tokens() }),
    },
    createToken: {
      summary: 'Create a token. Its secret is shown this once',
      input: z.strictObject({ name: z.string(), role, folders: z.array(z.string()).max(1000).optional() }),
      output: z.object({ token: z.string() }),
      run: (token, { operations }) => operations.createToken(token.name, token.role, token.folders ?? []),
    },
    revokeToken: {
      summary: 'Revoke a token, with the console sessions that it opened',
      input: z.strictObject({ name: z.string() }),
      output: nothing,
      run: ({ name }, { operations }) => operations.revokeToken(name).then(() => ({})),
    },
    createLink: {
      summary: 'Create the secret of a one-time sign-in link: /#sign-in=SECRET',
      input: z.strictObject({
        role: role.exclude(['agent']).optional().describe("By default the token's own; viewer for an agent's"),
        lifetimeMs: z.int().min(1).max(LONGEST_LINK_LIFETIME_MS).optional().describe('Default 15 minutes'),
      }),
      output: z.object({ secret: z.string(), role, expiresAt: time }),
      async run({ role: asked, lifetimeMs = LINK_LIFETIME_MS }, { caller }) {
        // A session that could make links would never have to end.
        if (caller.session) throw new Fault('refused', 'Only a token can create a sign-in link.');
        const granted = asked ?? (caller.role === 'agent' ? 'viewer' : caller.role);
        if (!covers(caller.role, granted)) {
          throw new Fault('refused', `A token with the role ${caller.role} cannot sign anyone in as ${granted}.`);
        }
        const grant = { actor: `console:${caller.token}`, role: granted, token: caller.token };
        const secret = await store.transaction((tx) => addGrant(tx, 'link', grant, lifetimeMs));
        return { secret, role: granted, expiresAt: Date.now() + lifetimeMs };
      },
    },
    signIn: {
      summary: "Trade a sign-in link's secret for a session cookie",
      input: z.strictObject({ secret: z.string().regex(/^[\w-]{0,200}$/, 'is not the secret of a sign-in link') }),
      output: session,
      async run({ secret }, { request, reply, settings }) {
        const grant = await findGrant(store, 'link', secret);
        const cookie =
          grant &&
          (await store.transaction(async (tx) => {
            if (!(await removeGrant(tx, secret))) return undefined;
            await addAudit(tx, grant.actor, 'sign-in', `as ${grant.role}, from ${request.ip}`);
            return addGrant(tx, 'session', grant, SESSION_LIFETIME_MS);
          }));
        if (!grant || !cookie) throw new HttpFault(401, 'refused', 'This sign-in link has been used or has expired.');
        const maxAge = SESSION_LIFETIME_MS / 1000;
        reply.setCookie(cookieName(settings), cookie, { ...cookieOptions(request), maxAge });
        return { actor: grant.actor, role: grant.role };
      },
    },
    session: {
      summary: 'Who the caller is',
      input: nothing,
      output: session,
      run: async (_input, { caller }) => ({ actor: caller.actor, role: caller.role }),
    },
    signOut: {
      summary: 'End the session',
      input: nothing,
      output: nothing,
      async run(_input, { caller: { actor, session: secret }, request, reply, settings }) {
        if (secret === undefined) return {};
        await store.transaction(async (tx) => {
          if (await removeGrant(tx, secret)) await addAudit(tx, actor, 'sign-out', `from ${request.ip}`);
        });
        reply.clearCookie(cookieName(settings), cookieOptions(request));
        return {};
      },
    },
  };
}
