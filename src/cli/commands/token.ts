import type { Command } from 'commander';
import { type Role, roles, type TokenRecord } from '../../api/operations.ts';
import { splitPrefix } from '../../base/read-path.ts';
import { pages, withOperations } from '../connect.ts';
import { choice, repeated } from '../option-values.ts';
import { type Columns, formatTime, printJson, printList } from '../output.ts';
import { pathArgument } from '../path-argument.ts';

const ROLES = `
Roles, each of which includes those before it:
  viewer    reads status, queue, history and rules
  agent     submits files under its folders to Processes of the library, and raises events
  operator  submits any Process, and holds, releases, cancels and retries
  admin     changes rules and tokens, and stops dropgate
`;

const table: Columns<TokenRecord> = {
  NAME: (token) => token.name,
  ROLE: (token) => token.role,
  CREATED: (token) => formatTime(token.createdAt),
  STATE: ({ revokedAt }) =>
    revokedAt === undefined ? 'valid' : { text: `revoked ${formatTime(revokedAt)}`, style: 'dim' },
  FOLDERS: (token) => token.folders.join(', '),
};

export function define(command: Command): void {
  command
    .description('Create, list and revoke the tokens that the API asks for. Only their hashes are stored.')
    .addHelpText('after', '\nExample:\n  dropgate token create monitoring --role viewer');

  command
    .command('create')
    .description('create a token, and print its secret this once')
    .argument('<name>', 'the name under which the history records what it does')
    .option('--role <role>', roles.join(', '), choice(roles), 'viewer')
    .option('--folder <path>', 'for an agent: a folder on the core that its files may come from or go to', repeated)
    .option('--json', 'print a JSON object')
    .addHelpText(
      'after',
      `${ROLES}\nExample:\n  dropgate token create branch --role agent --folder /srv/in --folder bank:/in`,
    )
    .action(
      async (name: string, { role, folder: written = [], json }: { role: Role; folder?: string[]; json?: boolean }) => {
        const folder = written.map((path) => (splitPrefix(path) ? path : pathArgument(path)));
        const { token } = await withOperations(command, (operations) => operations.createToken(name, role, folder));
        if (json) return printJson({ name, role, folders: folder, token });
        console.error(`Created the ${role} token "${name}". Keep it now: it is not shown again.`);
        console.log(token);
      },
    );

  command
    .command('list')
    .description('list the tokens')
    .option('--json', 'print a JSON array')
    .addHelpText('after', '\nExample:\n  dropgate token list --json')
    .action(async (options: { json?: boolean }) => {
      const items = await withOperations(command, (operations) => operations.tokens(), { readOnly: true });
      await printList(
        pages(async () => ({ items })),
        { table, empty: 'There are no tokens.' },
        options,
      );
    });

  command
    .command('revoke')
    .description('refuse a token from now on')
    .argument('<name>')
    .addHelpText('after', '\nExample:\n  dropgate token revoke monitoring')
    .action(async (name: string) => {
      await withOperations(command, (operations) => operations.revokeToken(name), { readOnly: true });
      console.log(`The token "${name}" is revoked.`);
    });
}
