import { type Command, Option } from 'commander';
import { describeMounts } from '../../agent/folders/describe-mounts.ts';
import { Fault, formatProblem, isFault, type Problem, ProblemsError } from '../../base/fault.ts';
import { plural } from '../../base/format.ts';
import { printable } from '../../base/names.ts';
import { checkConfig, checkProcessFile } from '../../config/check.ts';
import { loadSettings } from '../../config/load-settings.ts';
import { inspectedSite } from '../../config/site.ts';
import { displayPath, RULE_FILE } from '../../config/sources.ts';
import type { SymbolUse } from '../../language/inspect.ts';
import type { Site } from '../../language/site.ts';
import { configFile } from '../configuration.ts';
import { moment } from '../option-values.ts';
import { printJson, printTable } from '../output.ts';
import { pathArgument } from '../path-argument.ts';

const EXAMPLES = '\nExamples:\n  dropgate check\n  dropgate check rules/large-invoice.cdp';

const WEEK_MS = 7 * 86_400_000;

interface Options {
  json?: boolean;
  replay?: boolean;
  since?: number;
}

export function define(command: Command): void {
  command
    .description(
      'Lists every mistake in the configuration with its rules and Processes. Given Process files, it checks those ' +
        'alone, needs no configuration, and lists their symbols. Exits with 2 if there is an error.',
    )
    .argument('[files...]', 'Process files')
    .option('--replay', 'also list the recent files that would now meet another rule')
    .addOption(
      new Option('--since <time>', 'how far back to replay (default: 7d)')
        .argParser(moment('start'))
        .implies({ replay: true }),
    )
    .option('--json', 'print the problems as JSON')
    .addHelpText('after', EXAMPLES)
    .action(async (files: string[], { json = false, replay, since = Date.now() - WEEK_MS }: Options) => {
      if (replay && files.length > 0)
        throw new Fault('invalid', '--replay is for the configuration, and takes no files.');
      const ok =
        files.length > 0
          ? checkProcesses(files.map(pathArgument), await siteOf(configFile(command)), json)
          : await checkConfiguration(configFile(command), json, replay ? since : undefined);
      if (!ok) process.exitCode = 2;
    });
}

async function checkConfiguration(file: string, json: boolean, replaySince: number | undefined): Promise<boolean> {
  const { config, problems } = checkConfig(file);
  if (config && Object.keys(config.settings.keys).length > 0) {
    for (const { contents, fields } of await (await import('../../wiring/key-expiry.ts')).keyEvents(config.settings)) {
      problems.push({
        severity: 'warning',
        file: displayPath(String(fields?.file)),
        line: 1,
        column: 1,
        message: contents,
      });
    }
  }
  const replaying = replaySince === undefined ? undefined : await import('../replay.ts');
  const replay = config && (await replaying?.replay(config, replaySince ?? 0));
  const counts = config && { watches: config.settings.watch.length, rules: config.rules.rules.length };
  const leftOut = config?.settings.watch.flatMap(({ name, excluded }) =>
    excluded.map((path) => ({ watch: name, path })),
  );
  const mounts = config && describeMounts(config.settings.watch);
  if (json) printJson({ ok: config !== undefined, file, ...counts, leftOut, mounts, problems, replay });
  else {
    for (const { watch, path } of leftOut ?? []) {
      console.log(`The watch "${watch}" leaves out ${printable(displayPath(path))}, which is dropgate's own.`);
    }
    for (const { watch, mount, type, decides } of mounts ?? []) {
      console.log(printable(`The watch "${watch}" is on ${mount} (${type}). ${decides}`));
    }
    const contents = counts ? [plural(counts.watches, 'watch', 'watches'), plural(counts.rules, 'rule')] : [];
    printVerdict(displayPath(file), contents, problems);
    if (replay) replaying?.printReplay(replay);
  }
  return config !== undefined;
}

/** Process files are checked against the configuration's partners and programs, where there is one that can be read. */
async function siteOf(file: string): Promise<Site | undefined> {
  try {
    return inspectedSite(await loadSettings(file, { logins: false }));
  } catch (error) {
    if (isFault(error) || error instanceof ProblemsError) return undefined;
    throw error;
  }
}

function checkProcesses(files: string[], site: Site | undefined, json: boolean): boolean {
  const yaml = files.find((file) => RULE_FILE.test(file));
  if (yaml) {
    const advice = '"dropgate check" checks the configuration with its rules, and "-c FILE" names another.';
    throw new Fault('invalid', `${yaml} is not a Process. ${advice}`);
  }
  const processes = files.map((file) => ({ file, ...checkProcessFile(file, site) }));
  const problems = processes.flatMap((checked) => checked.problems);
  const ok = countOf(problems, 'error') === 0;
  if (json)
    printJson({ ok, processes: processes.map(({ file, name, symbols }) => ({ file, name, symbols })), problems });
  for (const { file, name = '', symbols, problems: own } of json ? [] : processes) {
    printVerdict(file, [`Process ${printable(name)}`, plural(symbols.length, 'symbol')], own);
    printTable(symbols.map((symbol) => [`  &${symbol.name}`, describeSymbol(symbol)]));
  }
  return ok;
}

function describeSymbol(symbol: SymbolUse): string {
  if (symbol.default !== undefined) return `default: ${symbol.default}`;
  return symbol.optional ? 'optional' : 'needed';
}

function printVerdict(name: string, contents: string[], problems: Problem[]): void {
  for (const problem of problems) console.error(formatProblem(problem));
  const [errors, warnings] = [countOf(problems, 'error'), countOf(problems, 'warning')];
  const warned = warnings > 0 ? [plural(warnings, 'warning')] : [];
  if (errors > 0) console.error(`${name} is refused: ${[plural(errors, 'error'), ...warned].join(', ')}.`);
  else console.log(`${name} is valid: ${[...contents, ...warned].join(', ')}.`);
}

function countOf(problems: Problem[], severity: Problem['severity']): number {
  return problems.filter((problem) => problem.severity === severity).length;
}
