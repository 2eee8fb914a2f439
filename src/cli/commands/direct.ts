import { hostname } from 'node:os';
import type { Command } from 'commander';
import type { Operations } from '../../api/operations.ts';
import { Fault, formatProblem, isFault, ProblemsError } from '../../base/fault.ts';
import { printable } from '../../base/names.ts';
import { scrubber } from '../../base/secrets.ts';
import { version } from '../../base/version.ts';
import { parseCommand } from '../../language/direct/parse-command.ts';
import { maskPasswords } from '../../language/mask.ts';
import type { Settings } from '../../model/settings.ts';
import { ERROR, WARNING } from '../await-process.ts';
import { withOperations } from '../connect.ts';
import { indented } from '../describe-entry.ts';
import { pipedCommands, typedCommands } from '../direct/input.ts';
import { runCommand, SUMMARY } from '../direct/run-command.ts';
import type { Session } from '../direct/session.ts';
import { wholeNumber } from '../option-values.ts';

interface Flags {
  echo?: boolean;
  exitAbove?: number;
  printNumber?: boolean;
  statusOnly?: boolean;
  prompt?: string;
  newline?: boolean;
  host?: string;
  isLink?: boolean;
}

export function define(command: Command): void {
  command
    .description(
      'Read commands in the direct command language, from standard input or a prompt. Exit with their highest completion code.',
    )
    .option('-x, --echo', 'print each command before it runs')
    .option('-e, --exit-above <code>', 'exit as soon as a command ends with a code above this', wholeNumber)
    .option('-r, --print-number', 'print "_CDPNUM_ n" for each submit')
    .option('-s, --status-only', 'print only reports and the completion status of each command')
    .option('-P, --prompt <text>', 'the prompt, in place of "Direct"')
    .option('-z, --newline', 'end the prompt with a line break')
    .option('-n, --host <name>', 'refuse to run unless the configuration leads to this host')
    .option('-p, --port <number>', 'accepted for existing scripts; the configuration decides', wholeNumber)
    .option('-t, --trace <level>', 'accepted for existing scripts; nothing is traced', wholeNumber)
    .addHelpText(
      'after',
      `\n${SUMMARY}\n\nExample:\n  echo 'submit file=invoices.cdp maxdelay=unlimited;' | dropgate direct`,
    )
    .action(async () => {
      const flags = command.optsWithGlobals<Flags>();
      try {
        process.exitCode = await withOperations(command, (operations, settings) =>
          converse(operations, settings, flags),
        );
      } catch (error) {
        if (isFault(error, 'invalid') || !isFault(error)) throw error;
        process.exitCode = failed(error);
      }
    });
}

async function converse(operations: Operations, settings: Settings, flags: Flags): Promise<number> {
  const scrub = scrubber(settings.secrets);
  let node = settings.core ? undefined : settings.node;
  const session: Session = {
    operations,
    node: async () => (node ??= (await operations.status()).node),
    terse: Boolean(flags.statusOnly),
    tagNumbers: Boolean(flags.printNumber),
    foldsCodes: Boolean(flags.isLink),
    waiting: new AbortController(),
  };
  const prompt = `${printable(flags.prompt ?? 'Direct')}> ${flags.newline ? '\n' : ''}`;
  const typed = process.stdin.isTTY;
  const showPrompt = (): void => void ((flags.prompt !== undefined || flags.newline) && process.stdout.write(prompt));
  let highest = 0;
  try {
    refuseOtherHost(flags.host, settings);
    if (typed && !session.terse) console.log(`dropgate ${version}. End each command with ";". Type help, or quit.`);
    const commands = typed
      ? typedCommands(prompt, () => session.waiting.abort())
      : pipedCommands(process.stdin, showPrompt);
    for await (const written of commands) {
      if (flags.echo)
        console.log(indented(scrub(maskPasswords(written.text.replace(/^\s*\n|^ +/, ''))), '').join('\n'));
      const { command, problems } = parseCommand(written);
      for (const problem of problems) console.error(scrub(formatProblem(problem)));
      if (command?.verb === 'quit') break;
      session.waiting = new AbortController();
      const code = command ? await runCommand(command, written, session).catch((error) => failed(error, scrub)) : ERROR;
      const isSkippedStep = written.isBatch && written.text.startsWith('//');
      highest = Math.max(highest, isSkippedStep ? WARNING : code);
      // What was not understood may be an IF, which the commands after it depend on.
      if (!command && written.isBatch) break;
      if (code > (flags.exitAbove ?? Number.POSITIVE_INFINITY)) break;
    }
  } catch (error) {
    highest = Math.max(highest, failed(error, scrub));
  }
  return highest;
}

function failed(error: unknown, scrub = (text: string): string => text): number {
  if (!isFault(error) && !(error instanceof ProblemsError)) throw error;
  console.error(scrub(isFault(error) ? printable(error.message) : error.message));
  return ERROR;
}

/** A script that is meant for another server must not run its Processes here. */
function refuseOtherHost(host: string | undefined, { core, node }: Settings): void {
  const names = core ? [new URL(core.url).hostname] : [node, hostname(), 'localhost', '127.0.0.1', '::1'];
  const short = (name: string): string => (/^[\d.]+$/.test(name) ? name : name.toLowerCase().replace(/\..*/, ''));
  if (host === undefined || names.map(short).includes(short(host))) return;
  throw new Fault(
    'refused',
    `-n names ${host}, but this configuration leads to ${names[0]}. Name one whose "core" is that host, with -c or DROPGATE_CONFIG.`,
  );
}
