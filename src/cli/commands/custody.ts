import { statSync } from 'node:fs';
import { open, rm } from 'node:fs/promises';
import { basename, join, resolve } from 'node:path';
import { pipeline } from 'node:stream/promises';
import type { Command } from 'commander';
import { errorCode, Fault, systemFault } from '../../base/fault.ts';
import { formatBytes } from '../../base/format.ts';
import { printable, systemPath } from '../../base/names.ts';
import { numberedName } from '../../base/numbered-name.ts';
import type { CustodyRecord } from '../../model/custody.ts';
import { readKept } from '../../operations/custody.ts';
import { pages, withOperations } from '../connect.ts';
import { listOf, wholeNumber } from '../option-values.ts';
import { type Columns, formatTime, printList } from '../output.ts';
import { pathArgument } from '../path-argument.ts';
import { commandAll, reportResults } from '../queue-command.ts';

const table: Columns<CustodyRecord> = {
  NUMBER: ({ number }) => number,
  SIZE: ({ size }) => formatBytes(size),
  WHY: ({ reason }) => reason,
  SINCE: ({ since }) => formatTime(since),
  UNTIL: ({ until }) => (until === undefined ? 'it is delivered' : formatTime(until)),
  SOURCE: ({ source }) => source,
};

export function define(command: Command): void {
  command
    .description('List the files of which dropgate keeps a copy of its own, and give them back.')
    .addHelpText('after', '\nExamples:\n  dropgate custody\n  dropgate custody get 1042');

  command
    .command('list', { isDefault: true })
    .description('list the files in custody')
    .option('--json', 'print a JSON array')
    .action((options: { json?: boolean }) =>
      withOperations(
        command,
        (operations) => printList(pages(operations.custody), { table, empty: 'No file is in custody.' }, options),
        { readOnly: true },
      ),
    );

  command
    .command('get')
    .description("save a copy of a Process's files; nothing is overwritten")
    .argument('<number>', 'a Process number', wholeNumber)
    .argument('[to]', 'a folder or a file, or - for standard output', '.')
    .addHelpText('after', '\nExample:\n  dropgate custody get 1042 recovered/')
    .action((number: number, to: string) =>
      withOperations(
        command,
        async (operations, settings) => {
          if (settings.core)
            throw new Fault('invalid', 'The files are at the core. Run this there, or use its console.');
          const records: CustodyRecord[] = [];
          for await (const { items } of pages((paged) => operations.custody({ ...paged, number })))
            records.push(...items);
          if (records.length === 0) throw new Fault('missing', `Process ${number} has no file in custody.`);
          if (to === '-' && records.length > 1) {
            throw new Fault(
              'invalid',
              `Process ${number} has ${records.length} files in custody. Name a folder for them.`,
            );
          }
          for (const record of records) {
            if (to === '-') await pipeline(await readKept(record), process.stdout, { end: false });
            else console.log(`Saved ${printable(record.source)} as ${printable(await save(record, to))}`);
          }
        },
        { readOnly: true },
      ),
    );

  command
    .command('drop')
    .description('remove the files of Processes that have ended')
    .argument('<numbers...>', 'Process numbers', listOf(wholeNumber))
    .option('--json', 'print a JSON array')
    .addHelpText('after', '\nExample:\n  dropgate custody drop 1042')
    .action(async (numbers: number[], { json }: { json?: boolean }) => {
      const drop = { verb: 'drop-custody' } as const;
      reportResults(await withOperations(command, (it) => commandAll(it, numbers, drop), { readOnly: true }), json);
    });
}

async function save(record: CustodyRecord, written: string): Promise<string> {
  const to = pathArgument(written);
  const intoFolder = /[\\/]$/.test(to) || statSync(to, { throwIfNoEntry: false })?.isDirectory();
  const wanted = resolve(intoFolder ? join(to, basename(record.path)) : to);
  const chunks = await readKept(record);
  for (let number = 0; ; number++) {
    const path = numberedName(wanted, number);
    const file = await open(systemPath(path), 'wx', 0o600).catch((error: unknown) => {
      if (errorCode(error) !== 'EEXIST') throw systemFault(error, `write ${path}`);
    });
    if (!file) continue;
    try {
      await pipeline(chunks, file.createWriteStream({ flush: true }));
      return path;
    } catch (error) {
      await rm(systemPath(path), { force: true });
      throw systemFault(error, `write ${path}`);
    }
  }
}
