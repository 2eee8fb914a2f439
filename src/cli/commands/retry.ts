import { type Command, Option } from 'commander';
import { Fault } from '../../base/fault.ts';
import { withOperations } from '../connect.ts';
import { listOf, wholeNumber } from '../option-values.ts';
import { commandAll, reportResults } from '../queue-command.ts';

export function define(command: Command): void {
  command
    .description('Run failed Processes again, or try now those that wait for a retry or are held in error.')
    .argument('[numbers...]', 'Process numbers, as "dropgate history" shows them', listOf(wholeNumber))
    .option('--all', 'all that failed or are held in error')
    .addOption(new Option('--again', 'run from the start as a new Process, even if it succeeded').conflicts('all'))
    .addOption(new Option('--current', "decide again, with today's rules and Processes").conflicts('again'))
    .option('--json', 'print a JSON array')
    .addHelpText('after', '\nExamples:\n  dropgate retry 1042\n  dropgate retry --all')
    .action(async (numbers: number[], { all, again, current, json }: Record<string, boolean | undefined>) => {
      if (numbers.length > 0 === Boolean(all)) throw new Fault('invalid', 'Give either Process numbers or --all.');
      const results = await withOperations(
        command,
        (operations) =>
          all
            ? operations.retryFailed({ current })
            : commandAll(operations, numbers, again ? { verb: 'send-again' } : { verb: 'retry', current }),
        { readOnly: true },
      );
      if (results.length === 0 && !json) console.log('Nothing has failed or is held in error.');
      reportResults(results, json);
    });
}
