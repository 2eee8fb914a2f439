import type { Command } from 'commander';
import type { CommandResult, Operations, QueueCommand } from '../api/operations.ts';
import { printable } from '../base/names.ts';
import { withOperations } from './connect.ts';
import { listOf, wholeNumber } from './option-values.ts';
import { printJson } from './output.ts';

const MOST_AT_ONCE = 1000;

/** `hold`, `release` and `cancel`, which differ only in their verb. */
export function defineQueueCommand(command: Command, verb: 'hold' | 'release' | 'cancel', description: string): void {
  command
    .description(description)
    .argument('<numbers...>', 'Process numbers, as "dropgate queue" shows them', listOf(wholeNumber))
    .option('--json', 'print a JSON array')
    .addHelpText('after', `\nExample:\n  dropgate ${verb} 1042 1043`)
    .action((numbers: number[], { json }: { json?: boolean }) =>
      withOperations(
        command,
        async (operations) => reportResults(await commandAll(operations, numbers, { verb }), json),
        {
          readOnly: true,
        },
      ),
    );
}

export async function commandAll(
  operations: Operations,
  numbers: number[],
  command: QueueCommand,
): Promise<CommandResult[]> {
  const distinct = [...new Set(numbers)];
  const results: CommandResult[] = [];
  for (let from = 0; from < distinct.length; from += MOST_AT_ONCE) {
    results.push(...(await operations.command(distinct.slice(from, from + MOST_AT_ONCE), command)));
  }
  return results;
}

export function reportResults(results: CommandResult[], json = false): void {
  if (json) printJson(results);
  else for (const { ok, message } of results) (ok ? console.log : console.error)(printable(message));
  if (results.some(({ ok }) => !ok)) process.exitCode = 1;
}
