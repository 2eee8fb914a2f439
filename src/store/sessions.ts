import { createHash, randomBytes } from 'node:crypto';
import type { Role } from '../api/operations.ts';
import type { Sql } from './sql.ts';

/** What a sign-in link or a session allows. */
export interface Grant {
  actor: string;
  role: Role;
  /** The token that asked for the link. Revoking it ends the link and its session. */
  token?: string;
}

type Kind = 'link' | 'session';

interface GrantRow {
  actor: string;
  role: Role;
  token: string | null;
}

const hashOf = (secret: string): string => createHash('sha256').update(secret).digest('hex');

/** Gives the secret. Only its hash is stored. */
export async function addGrant(sql: Sql, kind: Kind, grant: Grant, lifetimeMs: number): Promise<string> {
  const secret = randomBytes(32).toString('base64url');
  await sql.run(`DELETE FROM sessions WHERE expires_at <= ${sql.now}`);
  await sql.run(
    `INSERT INTO sessions (hash, kind, actor, role, token, expires_at)
     VALUES (?, ?, ?, ?, ?, ${sql.now} + ?)`,
    [hashOf(secret), kind, grant.actor, grant.role, grant.token ?? null, Math.round(lifetimeMs)],
  );
  return secret;
}

export async function findGrant(sql: Sql, kind: Kind, secret: string): Promise<Grant | undefined> {
  const [row] = await sql.all<GrantRow>(
    `SELECT actor, role, token FROM sessions
     WHERE hash = ? AND kind = ? AND expires_at > ${sql.now}
       AND (token IS NULL OR token IN (SELECT name FROM tokens WHERE revoked_at IS NULL))`,
    [hashOf(secret), kind],
  );
  return row && { actor: row.actor, role: row.role, token: row.token ?? undefined };
}

/** True for exactly one of the callers that race for a secret. */
export async function removeGrant(sql: Sql, secret: string): Promise<boolean> {
  return (await sql.run('DELETE FROM sessions WHERE hash = ?', [hashOf(secret)])) === 1;
}
