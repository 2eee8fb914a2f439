import { createHash, randomBytes } from 'node:crypto';
import { chmodSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Role, TokenRecord } from '../api/operations.ts';
import { errorCode, Fault, systemFault } from '../base/fault.ts';
import type { Sql, Store } from './sql.ts';
import { makeStateFolder } from './state-folder.ts';

interface TokenRow {
  name: string;
  role: Role;
  folders: string;
  created_at: number;
  revoked_at: number | null;
}

const SECRET = /^dg_[\w-]{43}$/;

/** The token in the state folder is `local`; on a store that several hosts share, the others' are `local-...`. */
export const LOCAL_TOKEN = 'local';

const newSecret = (): string => `dg_${randomBytes(32).toString('base64url')}`;

// A secret is 256 random bits, so a slow hash would add nothing.
const hashOf = (secret: string): string => createHash('sha256').update(secret).digest('hex');

/** The token that has this secret, unless it is revoked. */
export async function findToken(sql: Sql, secret: string): Promise<TokenRecord | undefined> {
  const [row] = await sql.all<TokenRow>('SELECT * FROM tokens WHERE hash = ? AND revoked_at IS NULL', [hashOf(secret)]);
  return row && toRecord(row);
}

export async function listTokens(sql: Sql): Promise<TokenRecord[]> {
  return (await sql.all<TokenRow>('SELECT * FROM tokens ORDER BY created_at, name')).map(toRecord);
}

/** Gives the secret. A name is never used twice, so that the history's names stay unambiguous. */
export async function addToken(sql: Sql, name: string, role: Role, folders: string[]): Promise<string> {
  const secret = newSecret();
  if (await insertToken(sql, name, secret, role, folders)) return secret;
  throw new Fault('exists', `The token name "${name}" has been used already. Choose another.`);
}

/** False if it was revoked before. */
export async function revokeToken(sql: Sql, name: string): Promise<boolean> {
  if (await sql.run('UPDATE tokens SET revoked_at = ? WHERE name = ? AND revoked_at IS NULL', [Date.now(), name])) {
    return true;
  }
  const known = await sql.all('SELECT 1 FROM tokens WHERE name = ?', [name]);
  if (known.length > 0) return false;
  throw new Fault('missing', `There is no token named "${name}". "dropgate token list" shows them.`);
}

/** Makes sure that the file `token` in the state folder holds a valid admin token. A revoked one is replaced. */
export async function ensureLocalToken(store: Store, state: string): Promise<void> {
  const file = join(state, 'token');
  try {
    makeStateFolder({ state });
    await store.transaction(async (tx) => {
      await tx.lock('local-token');
      const written = readSecret(file);
      if (written !== undefined && (await findToken(tx, written))) return chmodSync(file, 0o600);
      // The file comes first: after a crash in between, the next start finds it invalid and begins again.
      const secret = newSecret();
      writeSecret(file, secret);
      if (await insertToken(tx, LOCAL_TOKEN, secret, 'admin', [])) return;
      await insertToken(tx, `${LOCAL_TOKEN}-${randomBytes(4).toString('hex')}`, secret, 'admin', []);
    });
  } catch (error) {
    throw (error as NodeJS.ErrnoException).syscall ? systemFault(error, `write ${file}`) : error;
  }
}

function readSecret(file: string): string | undefined {
  try {
    return SECRET.exec(readFileSync(file, 'utf8').trim())?.[0];
  } catch (error) {
    if (errorCode(error) === 'ENOENT') return undefined;
    throw error;
  }
}

function writeSecret(file: string, secret: string): void {
  const staged = `${file}.new`;
  rmSync(staged, { force: true });
  writeFileSync(staged, `${secret}\n`, { mode: 0o600, flag: 'wx', flush: true });
  renameSync(staged, file);
}

async function insertToken(sql: Sql, name: string, secret: string, role: Role, folders: string[]): Promise<boolean> {
  const added = await sql.run(
    'INSERT INTO tokens (name, hash, role, folders, created_at) VALUES (?, ?, ?, ?, ?) ON CONFLICT (name) DO NOTHING',
    [name, hashOf(secret), role, JSON.stringify(folders), Date.now()],
  );
  return added > 0;
}

function toRecord(row: TokenRow): TokenRecord {
  return {
    name: row.name,
    role: row.role,
    folders: JSON.parse(row.folders) as string[],
    createdAt: row.created_at,
    revokedAt: row.revoked_at ?? undefined,
  };
}
