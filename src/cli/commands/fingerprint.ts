import type { Command } from 'commander';
import { loadSettings } from '../../config/load-settings.ts';
import { loadIdentity } from '../../endpoints/dropgate/identity.ts';
import { configFile } from '../configuration.ts';
import { printJson } from '../output.ts';

const HELP = `
It is the SHA-256 of the public key in "identity", or else of a key that is made in the state folder at first need.
A node that sends here pins it as partners.NAME.fingerprint, and one that receives as receive.from.NAME.fingerprint.

Example:
  dropgate fingerprint`;

export function define(command: Command): void {
  command
    .option('--json', 'print JSON')
    .addHelpText('after', HELP)
    .action(async ({ json }: { json?: boolean }) => {
      const settings = await loadSettings(configFile(command), { logins: false });
      const { fingerprint } = await loadIdentity(settings);
      if (json) printJson({ node: settings.node, fingerprint });
      else console.log(fingerprint);
    });
}
