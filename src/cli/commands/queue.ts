import type { Command } from 'commander';
import type { QueueEntry, QueueName, QueueQuery } from '../../api/operations.ts';
import { type QueueStatus, queueOfStatus } from '../../api/types.ts';
import { pages, withOperations } from '../connect.ts';
import { describeProgress, entryName, stateCell } from '../describe-entry.ts';
import { choice, type ListOptions, limitOf, listLimitOption, listOf, repeated, wholeNumber } from '../option-values.ts';
import { type Columns, formatTime, printList } from '../output.ts';

const queues: QueueName[] = ['exec', 'wait', 'timer', 'hold'];
const statuses = Object.keys(queueOfStatus) as QueueStatus[];

const table: Columns<QueueEntry> = {
  NUMBER: (entry) => entry.number,
  QUEUE: (entry) => entry.queue,
  STATUS: (entry) => stateCell(entry, entry.status),
  PRTY: (entry) => entry.priority,
  SUBMITTED: (entry) => formatTime(entry.arrivedAt),
  NAME: entryName,
  NOW: ({ progress, why }) => (progress ? describeProgress(progress) : (why ?? 'Running')),
};

export function define(command: Command): void {
  command
    .description('List the Processes that run, wait or are held, and why.')
    .argument('[numbers...]', 'only these Process numbers', listOf(wholeNumber))
    .option('--queue <name>', queues.join(', '), choice(queues))
    .option('--status <codes>', statuses.join(', '), listOf(choice(statuses)))
    .option('--process <name>', "a Process's name; * and ? match anything", repeated)
    .option('--partner <name>', 'only work with this partner', repeated)
    .option('--submitter <name>', 'only what this user or token submitted', repeated)
    .addOption(listLimitOption())
    .option('--json', 'print a JSON array')
    .addHelpText('after', '\nExample:\n  dropgate queue --status HE,WR')
    .action((numbers: number[], options: QueueQuery & ListOptions) => {
      const { queue, status, process, partner, submitter } = options;
      const query = { numbers: numbers.length > 0 ? numbers : undefined, queue, status, process, partner, submitter };
      const empty = Object.values(query).some(Boolean) ? 'Nothing in the queue matches.' : 'The queue is empty.';
      return withOperations(
        command,
        (operations) =>
          printList(
            pages((paged) => operations.queue({ ...query, ...paged }), limitOf(options)),
            { table, empty },
            options,
          ),
        { readOnly: true },
      );
    });
}
