import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import type { Command } from 'commander';
import { isFault } from '../../base/fault.ts';
import { withOperations } from '../connect.ts';
import { printJson } from '../output.ts';
import { pathArgument } from '../path-argument.ts';

interface Options {
  reject?: boolean;
  text?: string;
  json?: boolean;
}

export function define(command: Command): void {
  command
    .description('Tell the dropgate that sent a file that it was accepted, or rejected.')
    .argument('<file>', 'its number in the history, or its path')
    .option('--reject', 'it was not accepted')
    .option('--text <text>', 'a reference or a reason, for the sender')
    .option('--json', 'print a JSON object')
    .addHelpText(
      'after',
      "\nExamples:\n  dropgate acknowledge in/PAY_0412.csv --text 'batch 88'\n  dropgate acknowledge 1042 --reject",
    )
    .action(async (file: string, { json, ...word }: Options) => {
      const isNumber = /^\d{1,15}$/.test(file) && !existsSync(file);
      const done = await withOperations(
        command,
        async ({ acknowledge }) => {
          if (isNumber) return acknowledge({ ...word, number: Number(file) });
          const path = resolve(pathArgument(file));
          // The history shows the path below the sender's root, and that will do too.
          return acknowledge({ ...word, path }).catch((error: unknown) =>
            isFault(error, 'missing') && path !== file ? acknowledge({ ...word, path: file }) : Promise.reject(error),
          );
        },
        { readOnly: true },
      );
      if (json) printJson(done);
      else console.log(done.message);
    });
}
