import type { Command } from 'commander';
import { Fault } from '../../base/fault.ts';
import { printable } from '../../base/names.ts';
import { didYouMean } from '../../base/suggest.ts';
import { loadSettings } from '../../config/load.ts';
import type { Diagnosis, Trial } from '../../endpoints/diagnose.ts';
import { protocolOf } from '../../endpoints/protocols.ts';
import { abilityWords, tryPartner } from '../../endpoints/try-partner.ts';
import type { Settings } from '../../model/settings.ts';
import { configFile } from '../configuration.ts';
import { withOperations } from '../connect.ts';
import { printJson, printTable } from '../output.ts';

const NAME = 'a name under "partners"';

export function define(command: Command): void {
  command.addHelpText('after', '\nExample:\n  dropgate partner test bank /in');
  command
    .command('test')
    .summary('say which step on the way to a partner fails, and what to do')
    .description(
      'Try the name, the connection, the identity, the login and writing, and say which fails and what to do. ' +
        'Over SFTP and FTP it writes and removes a small test file, to find out what the server allows. ' +
        'No dropgate need run.',
    )
    .argument('<name>', NAME)
    .argument('[folder]', 'where to try (default: where the login or the URL leads)')
    .option('--read', 'list the folder instead of writing to it')
    .option('--json', 'print JSON')
    .addHelpText('after', '\nExample:\n  dropgate partner test bank /in')
    .action(async (name: string, folder: string | undefined, { read = false, json = false }) =>
      testPartner(await loadSettings(configFile(command)), name, { folder, read }, json),
    );
  definePause(command, 'pause', 'start no more work with a partner; its files wait in the queue');
  definePause(command, 'resume', 'go on with a paused partner, or try one that is down at once');
}

function definePause(command: Command, verb: 'pause' | 'resume', description: string): void {
  const paused = verb === 'pause';
  command
    .command(verb)
    .description(description)
    .argument('<name>', NAME)
    .option('--json', 'print JSON')
    .addHelpText('after', `\nExample:\n  dropgate partner ${verb} bank`)
    .action((name: string, { json = false }) =>
      withOperations(command, async (operations, settings) => {
        // A core elsewhere has its own partners.
        if (!settings.core) refuseUnknown(settings, name);
        await operations.pausePartner(name, paused);
        if (json) printJson({ name, paused });
        else if (paused)
          console.log(`Partner ${name} is paused. Its files wait for "dropgate partner resume ${name}".`);
        else console.log(`Partner ${name} is resumed.`);
      }),
    );
}

function refuseUnknown({ partners, file }: Settings, name: string): void {
  if (Object.hasOwn(partners, name)) return;
  const hint = didYouMean(name, Object.keys(partners));
  throw new Fault('invalid', `There is no partner "${printable(name)}" in ${file}.${hint}`);
}

async function testPartner(settings: Settings, name: string, trial: Trial, json: boolean): Promise<void> {
  refuseUnknown(settings, name);
  const { TEST_FILE } = await import('../../endpoints/remote/survey.ts');
  const partner = settings.partners[name] as Settings['partners'][string];
  if (!trial.read && protocolOf(partner).openServer) {
    const notice = `This writes a small test file, ${TEST_FILE}*.txt, and removes it if the server allows that.`;
    (json ? console.error : console.log)(`${notice} The partner may see it.`);
  }
  const addresses = await tryPartner(settings, partner, trial);
  const ok = addresses.every((address) => address.ok);
  if (!ok) process.exitCode = 1;
  if (json) printJson({ name, ok, addresses });
  else for (const [index, address] of addresses.entries()) printDiagnosis(name, address, index > 0);
}

function printDiagnosis(
  name: string,
  { url, steps, pin, abilities, add, remove }: Diagnosis,
  isFallback: boolean,
): void {
  console.log(`${isFallback ? '\nIts fallback' : `Partner ${name}`} at ${printable(url)}`);
  printTable(
    steps.map(({ step, result, message }) =>
      result === 'failed' ? [`  ${step}`, 'FAILED'] : [`  ${step}`, result, message],
    ),
  );
  if (abilities) {
    console.log('\nThe server');
    printTable(abilities.map(({ ability, answer, note }) => [`  ${abilityWords[ability]}`, answer, note]));
  }
  const failure = steps.find(({ result }) => result === 'failed');
  if (failure) console.log(`\n${printable(failure.message ?? '').replace(/\.?$/, '.')}`);
  const indented = (lines: string[]): string => lines.map((line) => `\n  ${line}`).join('');
  if (add) console.log(`\n${pin ? 'Once it is confirmed, add' : 'Add'} this under partners.${name}:${indented(add)}`);
  if (remove) console.log(`\nRemove this there:${indented(remove)}`);
}
