import { isAbsolute } from 'node:path';
import { type Operations, type Role, roles } from '../api/operations.ts';
import { Fault } from '../base/fault.ts';
import { addAudit } from '../store/add-audit.ts';
import type { Store } from '../store/sql.ts';
import { addToken, LOCAL_TOKEN, listTokens, revokeToken } from '../store/tokens.ts';

export function tokenOperations(
  store: Store,
  actor: string,
): Pick<Operations, 'createToken' | 'tokens' | 'revokeToken'> {
  return {
    async createToken(name, role, folders) {
      checkToken(name, role, folders);
      return store.transaction(async (tx) => {
        const token = await addToken(tx, name, role, folders);
        await addAudit(tx, actor, 'create-token', [`${name} as ${role}`, ...folders].join(', '));
        return { token };
      });
    },
    tokens: () => listTokens(store),
    revokeToken: (name) =>
      store.transaction(async (tx) => {
        if (await revokeToken(tx, name)) await addAudit(tx, actor, 'revoke-token', name);
      }),
  };
}

function checkToken(name: string, role: Role, folders: string[]): void {
  const refuse = (message: string): never => {
    throw new Fault('invalid', message);
  };
  if (!/^[A-Za-z0-9][\w.@-]{0,63}$/.test(name)) {
    refuse('A token\'s name has 1 to 64 letters, digits or ". _ @ -", and starts with a letter or digit.');
  }
  if (name === LOCAL_TOKEN) refuse(`"${name}" is the name of the token in the state folder. Choose another.`);
  if (!roles.includes(role)) refuse(`"${role}" is not a role. The roles are ${roles.join(', ')}.`);
  if (role !== 'agent' && folders.length > 0) refuse('Only a token with the role agent is confined to folders.');
  if (role === 'agent' && folders.length === 0) {
    refuse("An agent's token needs the folders that its files may come from and go to (--folder).");
  }
  for (const folder of folders) {
    if ((isAbsolute(folder) || /^[^/:\s]+:/.test(folder)) && !folder.split(/[/\\:]/).includes('..')) continue;
    refuse(`The folder "${folder}" must be a full path on the core, such as /srv/in or bank:/in, without "..".`);
  }
}
