import { resolve } from 'node:path';
import type { Command } from 'commander';
import { displayPath } from '../../config/sources.ts';
import { createStarter } from '../../config/starter.ts';
import { configFile } from '../configuration.ts';
import { printJson } from '../output.ts';

export function define(command: Command): void {
  command
    .description('Creates a starter configuration, example rules, data/inbox and data/outbox. It never overwrites.')
    .option('--quiet', 'print nothing but errors')
    .option('--json', 'print what was created as JSON')
    .addHelpText('after', '\nExample:\n  dropgate init && cp report.csv data/inbox/ && dropgate run --once')
    .action(async ({ quiet, json }: { quiet?: boolean; json?: boolean }) => {
      const file = configFile(command);
      const { created, inbox } = await createStarter(file);
      if (json) return printJson({ config: file, created, inbox });
      if (quiet) return;
      if (!created.includes(file)) console.log(`Kept    ${displayPath(file)}, which exists already`);
      for (const path of created) console.log(`Created ${displayPath(path)}`);
      const run = `dropgate run${file === resolve('config/dropgate.yaml') ? '' : ` -c ${displayPath(file)}`}`;
      if (inbox) console.log(`\nStart it with "${run}", and drop a file into ${displayPath(inbox)}.`);
    });
}
