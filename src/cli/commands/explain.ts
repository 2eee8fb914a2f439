import { realpathSync } from 'node:fs';
import { basename, resolve } from 'node:path';
import type { Command } from 'commander';
import { readFirstLine } from '../../agent/watching/first-line.ts';
import type { Explanation } from '../../api/editing.ts';
import { Fault } from '../../base/fault.ts';
import { formatBytes } from '../../base/format.ts';
import { printable } from '../../base/names.ts';
import { readPath } from '../../base/read-path.ts';
import { parseSize } from '../../base/units.ts';
import type { Config } from '../../config/config.ts';
import { explainEvent, explainFile } from '../../config/explain/explain.ts';
import { placeFile, watchOf } from '../../config/explain/place-file.ts';
import { loadConfig } from '../../config/load.ts';
import { statIfThere } from '../../config/sources.ts';
import { configFile } from '../configuration.ts';
import { printJson, printTable } from '../output.ts';

interface Options {
  size?: string;
  firstLine?: string;
  watch?: string;
  event?: string;
  contents?: string;
  fault?: boolean;
  json?: boolean;
}

interface Answer {
  heading: string;
  subject: object;
  explanation: Explanation;
}

const EXAMPLES = `
Examples:
  dropgate explain INV_1.csv --size 2MB
  dropgate explain data/inbox/east/report.pdf
  dropgate explain --event ProcessFailed`;

export function define(command: Command): void {
  command
    .description('Tries a file or an event on each rule in order, and shows what would happen. It changes nothing.')
    .argument('[path]', 'a file, which need not exist: its path, or its path below a watch')
    .option('--size <size>', "as in 2MB (default: the file's own, or 0)")
    .option('--first-line <text>', "its first line (default: the file's own)")
    .option('--watch <name>', 'the watch that it arrives in (default: the one that holds it, or the first)')
    .option('--event <title>', 'try an event instead')
    .option('--contents <text>', "the event's contents")
    .option('--fault', 'the event is a fault')
    .option('--json', 'print JSON')
    .addHelpText('after', EXAMPLES)
    .action(async (path: string | undefined, options: Options) => {
      const { event, contents, fault, size, watch } = options;
      const [forFile, forEvent] = [path ?? size ?? watch, event ?? contents ?? fault];
      if (!(path || event) || (forFile !== undefined && forEvent !== undefined)) {
        throw new Fault('invalid', 'Give a path (with --size, --watch), or --event TITLE (with --contents, --fault).');
      }
      const config = await loadConfig(configFile(command));
      const answer = path ? await aboutFile(config, path, options) : aboutEvent(config, event ?? '', options);
      if (options.json) printJson({ ...answer.subject, ...answer.explanation });
      else print(answer);
    });
}

async function aboutFile(config: Config, typed: string, options: Options): Promise<Answer> {
  const written = statIfThere(typed) ? typed : readPath(typed, { where: 'anywhere' }).path;
  const { settings } = config;
  const stats = statIfThere(written);
  if (stats?.isDirectory()) throw new Fault('invalid', `${printable(written)} is a folder. Name a file.`);
  const holder = watchOf(settings.watch, { path: resolve(written) });
  // A real file that lies elsewhere is tried as if it were dropped in.
  const placed = placeFile(
    settings,
    holder ? resolve(written) : stats ? `./${basename(written)}` : written,
    options.watch,
  );
  const size = options.size === undefined ? (stats?.size ?? 0) : parseSize(options.size);
  const isRead = options.firstLine === undefined && stats?.isFile() && config.rules.needsFirstLine;
  const firstLine = isRead ? await readFirstLine(realpathSync(written)) : options.firstLine;
  const isGuess = options.size === undefined && !stats;
  const sized = `${formatBytes(size)}${isGuess ? ' unless --size says otherwise' : ''}`;
  return {
    heading: `The file ${placed.path} (${sized}) in the watch "${placed.watch.name}"`,
    subject: { file: { watch: placed.watch.name, path: placed.path, size } },
    explanation: explainFile(config, placed, size, stats?.mtimeMs, firstLine),
  };
}

function aboutEvent(config: Config, title: string, { contents, fault }: Options): Answer {
  const event = { title, contents, fault };
  return { heading: `The event "${title}"`, subject: { event }, explanation: explainEvent(config, event) };
}

function print({ heading, explanation: { rules, winner, outcome } }: Answer): void {
  console.log(`${printable(heading)}\n`);
  printTable(
    rules.map(({ name, verdict, reasons }, at) => [`${at + 1}.`, name, verdict.replace('-', ' '), reasons.join('; ')]),
  );
  if (rules.length > 0) console.log();
  const isRule = rules.some(({ verdict }) => verdict === 'matched');
  if (winner !== undefined) console.log(`${isRule ? 'The rule' : 'No rule matches, so'} "${winner}" takes it.`);
  for (const line of outcome) console.log(winner === undefined ? line : `  ${line}`);
}
