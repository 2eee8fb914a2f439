import { resolve } from 'node:path';
import type { Command } from 'commander';
import { formatBytes, plural } from '../../base/format.ts';
import { backUp } from '../../store/backup/back-up.ts';
import { printJson } from '../output.ts';
import { pathArgument } from '../path-argument.ts';
import { storeSettings } from '../store-settings.ts';

export function define(command: Command): void {
  command
    .description('Copy the store, the keys and the files in custody into one file. dropgate may be running.')
    .argument('<file>', 'a new file, or an earlier backup to replace')
    .option('--json', 'print a JSON object')
    .addHelpText('after', '\nExample:\n  dropgate backup /backups/dropgate.backup')
    .action(async (file: string, { json }: { json?: boolean }) => {
      const done = await backUp(await storeSettings(command), resolve(pathArgument(file)));
      if (done.withoutCustody.length > 0) {
        console.error(
          `warning: It lacks the files in custody of Process ${done.withoutCustody.join(', ')}. ` +
            'Another host has them, or they left custody during the backup.',
        );
      }
      if (json) return printJson(done);
      const parts = [
        plural(done.entries, 'history entry', 'history entries'),
        `${plural(done.custody, 'file')} in custody`,
      ];
      console.log(`Wrote ${done.file} (${formatBytes(done.bytes)}): ${[...parts, ...done.keys].join(', ')}.`);
      console.log('It holds secrets: keep it private. The configuration and the files that it names are not in it.');
    });
}
