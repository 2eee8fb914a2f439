import { type Command, InvalidArgumentError } from 'commander';
import { formatProblem } from '../../base/fault.ts';
import { plural } from '../../base/format.ts';
import { printable } from '../../base/names.ts';
import type { PathMap } from '../../config/import/convert-watches.ts';
import { type Imported, importExport } from '../../config/import/import-export.ts';
import { displayPath } from '../../config/sources.ts';
import { printJson } from '../output.ts';
import { pathArgument } from '../path-argument.ts';

interface Options {
  out: string;
  processes?: string[];
  map?: PathMap;
  json?: boolean;
}

export function define(command: Command): void {
  command
    .description(
      'Turns a JSON export of Integrated File Agent into a configuration and rules, and lists what it could not ' +
        'carry over. It never overwrites.',
    )
    .argument('<files...>', 'the export; or one file with its watches and one with its rules')
    .option('--out <folder>', 'where to write dropgate.yaml and rules/', 'imported')
    .option('--processes <folder>', 'where the Process files are, if not beside the export (repeatable)', addFolder)
    .option('--map <from=to>', 'a folder that is elsewhere on this host (repeatable)', addMapping)
    .option('--json', 'print the result as JSON')
    .addHelpText('after', "\nExample:\n  dropgate import fileagent.json --processes cdp/ --map 'D:\\in=/srv/in'")
    .action((files: string[], { out, processes = [], map = [], json }: Options) => {
      const imported = importExport(files.map(pathArgument), { out: pathArgument(out), processes, map });
      if (json) printJson(imported);
      else print(imported);
    });
}

function addFolder(folder: string, earlier: string[] = []): string[] {
  return [...earlier, pathArgument(folder)];
}

function addMapping(written: string, earlier: PathMap = []): PathMap {
  const [, from, to] = /^([^=]+)=(.+)$/.exec(written) ?? [];
  if (!from || !to) throw new InvalidArgumentError('Write the old folder, "=" and the new one.');
  return [...earlier, [from, pathArgument(to)]];
}

function print({ config, created, watches, rules, notCarriedOver, problems }: Imported): void {
  console.log(`Imported ${plural(watches, 'watch', 'watches')} and ${plural(rules, 'rule')}.`);
  for (const path of created) console.log(`Created ${printable(displayPath(path))}`);
  if (notCarriedOver.length > 0) console.log('\nNot carried over, or not as it was:');
  for (const note of notCarriedOver) console.log(`  - ${printable(note)}`);
  if (problems.length > 0) console.log(`\n"dropgate check" says:\n${problems.map(formatProblem).join('\n')}`);
  const option = `-c ${displayPath(config)}`;
  console.log(
    problems.some(({ severity }) => severity === 'error')
      ? `\nIt cannot run yet. Mend the errors, then: dropgate check ${option}`
      : `\nTry a file on the rules with: dropgate explain PATH ${option}`,
  );
}
