import { type Command, Option } from 'commander';
import { Fault } from '../../base/fault.ts';
import { withOperations } from '../connect.ts';
import { listOf, wholeNumber } from '../option-values.ts';
import { commandAll, reportResults } from '../queue-command.ts';

interface Options {
  delivered?: boolean;
  sendAgain?: boolean;
  json?: boolean;
}

export function define(command: Command): void {
  command
    .description('End the doubt about a delivery, once you have found out whether the other side has the file.')
    .argument('<numbers...>', 'Process numbers, as "dropgate queue" shows them', listOf(wholeNumber))
    .option('--delivered', 'it has the file: go on as after a success')
    .addOption(new Option('--send-again', 'it does not have the file: send it').conflicts('delivered'))
    .option('--json', 'print a JSON array')
    .addHelpText('after', '\nExample:\n  dropgate resolve 1042 --send-again')
    .action(async (numbers: number[], { delivered, sendAgain, json }: Options) => {
      if (!delivered && !sendAgain) throw new Fault('invalid', 'Give either --delivered or --send-again.');
      const as = delivered ? 'delivered' : 'send-again';
      const results = await withOperations(
        command,
        (operations) => commandAll(operations, numbers, { verb: 'resolve', as }),
        { readOnly: true },
      );
      reportResults(results, json);
    });
}
