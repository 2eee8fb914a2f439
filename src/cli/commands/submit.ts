import { type Command, Option } from 'commander';
import type { Operations, Submitted } from '../../api/operations.ts';
import { formatProblem } from '../../base/fault.ts';
import { printable } from '../../base/names.ts';
import { withOperations } from '../connect.ts';
import { followProcess, ignoreFault, tellIfUnattended } from '../follow-process.ts';
import { duration, wholeNumber } from '../option-values.ts';
import { printJson } from '../output.ts';
import { submitFile } from '../process-file.ts';
import { readSubmitArguments } from '../submit-arguments.ts';

interface Options {
  wait?: boolean;
  timeout?: number;
  hold?: boolean;
  priority?: number;
  start?: string;
  json?: boolean;
}

export function define(command: Command): void {
  command
    .description('Queue a Process. It is kept until a dropgate runs it.')
    .argument('<file>', 'a Process file, or the name of one in the library')
    .argument('[values...]', 'symbols such as \'&FILE=a.csv\', and parameters of "process" such as snode=bank')
    .option('-w, --wait', 'wait for its end, and exit with its completion code')
    .addOption(
      new Option('--timeout <time>', 'wait at most this long, then exit with 4')
        .argParser(duration)
        .implies({ wait: true }),
    )
    .option('--hold', 'hold it until it is released')
    .option('--priority <1-15>', '15 goes first', wholeNumber)
    .option('--start <time>', 'as in startt: 18:30, tomorrow,06:00 or 2026-03-01,06:00')
    .option('--json', 'print a JSON object')
    .addHelpText('after', "\nExample:\n  dropgate submit invoices.cdp '&F=/data/INV_1.csv' --wait")
    .action(async (file: string, values: string[], options: Options) => {
      const { warnings, ...request } = readSubmitArguments([...values, ...asParameters(options)]);
      await withOperations(command, async (operations) => {
        const submitted = await submitFile(operations, { file, ...request });
        for (const warning of warnings) console.error(`warning: ${warning}`);
        for (const warning of submitted.warnings) console.error(formatProblem(warning));
        if (!options.json) console.log(await whereItStands(operations, submitted));
        await tellIfUnattended(operations);
        if (options.wait) await follow(operations, submitted, options);
        else if (options.json) printJson(submitted);
      });
    });
}

function asParameters({ hold, priority, start }: Options): string[] {
  return [hold && 'hold=yes', priority !== undefined && `prty=${priority}`, start && `startt=(${start})`].filter(
    (parameter): parameter is string => Boolean(parameter),
  );
}

async function whereItStands(operations: Operations, { number, process }: Submitted): Promise<string> {
  const { status, why } = (await operations.entry(number).catch(ignoreFault)) ?? {};
  const head = `Process ${number} (${printable(process)}) is`;
  if (status === 'HI') return `${head} held. "dropgate release ${number}" lets it run.`;
  const waitsLong = status === 'HC' || status === 'HR' || status === 'WS';
  return `${head} queued.${waitsLong && why ? ` ${printable(why)}.` : ''}`;
}

async function follow(operations: Operations, submitted: Submitted, { timeout = 0, json }: Options): Promise<void> {
  const waiting = new AbortController();
  process.once('SIGINT', () => waiting.abort());
  const { entry, code, message } = await followProcess(operations, submitted.number, {
    timeoutMs: timeout,
    quiet: json,
    signal: waiting.signal,
  });
  if (json) printJson({ ...entry, ...submitted, code, message });
  else (code === 0 ? console.log : console.error)(printable(message));
  process.exitCode = waiting.signal.aborted ? 130 : code;
}
