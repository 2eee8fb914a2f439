import { Command, CommanderError } from 'commander';
import { Fault, formatProblem, isFault, ProblemsError } from '../base/fault.ts';
import { didYouMean } from '../base/suggest.ts';
import { version } from '../base/version.ts';
import { commands, otherNames } from './commands.ts';
import { configBesideLink, isDirectLink } from './direct/link.ts';

/** Runs the command that `words` name, and sets the exit status. */
export async function main(given: string[]): Promise<void> {
  const startedAs = process.argv[1] ?? '';
  const isLink = isDirectLink(startedAs);
  const words = isLink ? ['direct', ...given] : given;
  const program = new Command('dropgate')
    .description('Watches folders and system events, and delivers every file whole and exactly once.')
    .version(version, '-V, --version')
    .option('-c, --config <file>', 'the configuration (default: $DROPGATE_CONFIG, else config/dropgate.yaml)')
    .configureHelp({ showGlobalOptions: true })
    .showSuggestionAfterError()
    .addHelpText('after', '\nExample:\n  dropgate init && dropgate run\n\nEach command has its own --help.')
    .exitOverride();

  if (isLink) program.setOptionValue('isLink', true).setOptionValue('config', configBesideLink(startedAs));

  // A reader that leaves early, as `head` does, is no fault.
  for (const stream of [process.stdout, process.stderr]) stream.on('error', () => {});

  try {
    for (const [name, { summary, load }] of Object.entries(commands)) {
      const command = program.command(name).summary(summary).description(summary);
      // Only the command that is named is loaded, which keeps every start quick.
      if (words.includes(name)) (await load()).define(command);
    }
    program.on('command:*', ([word = '']: string[]) => {
      const meant = otherNames.get(word);
      const hint = meant ? ` Did you mean "${meant}"?` : didYouMean(word, Object.keys(commands));
      throw new Fault('invalid', `There is no command "${word}".${hint || ' "dropgate --help" lists them.'}`);
    });
    await program.parseAsync(words, { from: 'user' });
  } catch (error) {
    const status = report(error);
    // Scripts for Connect:Direct take anything below 8 for success.
    process.exitCode = isLink && status !== 0 ? 8 : status;
  }
}

function report(error: unknown): number {
  if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : 2;
  if (error instanceof ProblemsError) {
    console.error(error.problems.map(formatProblem).join('\n'));
    return 2;
  }
  if (!isFault(error)) throw error;
  console.error(`dropgate: ${error.message}`);
  return error.kind === 'invalid' ? 2 : 1;
}
