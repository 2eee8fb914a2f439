import type { Command } from 'commander';
import { withOperations } from '../connect.ts';
import { describeStatus } from '../describe-status.ts';
import { printJson } from '../output.ts';

export function define(command: Command): void {
  command
    .description(
      'Show what runs, each waiting file and what it waits for, the partners, the queue and what needs a person.',
    )
    .option('--check', 'exit with status 1 if anything needs attention')
    .option('--json', 'print a JSON object')
    .addHelpText('after', '\nExample:\n  dropgate status --check || echo "look at dropgate"')
    .action(async ({ check, json }: { check?: boolean; json?: boolean }) => {
      const status = await withOperations(command, (operations) => operations.status(), { readOnly: true });
      if (json) printJson(status);
      else process.stdout.write(describeStatus(status, Date.now()));
      if (check && status.attention.length > 0) process.exitCode = 1;
    });
}
