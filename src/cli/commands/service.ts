import { existsSync, realpathSync } from 'node:fs';
import { resolve } from 'node:path';
import { Argument, type Command, InvalidArgumentError, Option } from 'commander';
import { Fault } from '../../base/fault.ts';
import { printable } from '../../base/names.ts';
import { system as host } from '../../base/system.ts';
import { installService, uninstallService } from '../../service/install.ts';
import { reloadService } from '../../service/reload-verdict.ts';
import type { Service } from '../../service/service.ts';
import { systemdUnit } from '../../service/systemd-unit.ts';
import { launchdPlist, winswConfiguration } from '../../service/xml-services.ts';
import { configFile } from '../configuration.ts';

interface Options {
  name: string;
  user?: boolean;
  runAs?: string;
  unitFolder?: string;
  start?: boolean;
}

const printers = { systemd: systemdUnit, launchd: launchdPlist, windows: winswConfiguration };
type System = keyof typeof printers;

export function define(command: Command): void {
  command
    .description(
      'Run dropgate as a service: install it for systemd or Windows, or print the file for a service manager.',
    )
    .addHelpText('after', '\nExample:\n  sudo dropgate service install -c /etc/dropgate/dropgate.yaml');

  subcommand(command, 'print', 'dropgate service print systemd > dropgate.service')
    .description('Print a systemd unit, a launchd job or a configuration for the Windows wrapper WinSW.')
    .addArgument(new Argument('[system]', 'the service manager').choices(Object.keys(printers)).default(thisSystem()))
    .addOption(runAsOption())
    .action(async (system: System, options: Options) => {
      if (system === 'windows' && (options.user || options.runAs)) {
        throw new Fault(
          'invalid',
          'On Windows the service runs as NetworkService. Change <serviceaccount> in the file.',
        );
      }
      const service = serviceOf(command, options);
      process.stdout.write(printers[system]({ ...service, state: await stateFolderOf(service.config) }));
      if (!existsSync(service.config)) console.error(`warning: there is no ${service.config} yet; -c names another.`);
    });

  subcommand(command, 'install', 'sudo dropgate service install -c /etc/dropgate/dropgate.yaml')
    .description('Check the configuration, set up the service and its user, enable it and start it.')
    .addArgument(installable())
    .addOption(runAsOption())
    .addOption(unitFolderOption())
    .option('--no-start', 'leave the start to the next boot')
    .action(async (system: string, options: Options) => {
      refuseOthers(system, options);
      const service = serviceOf(command, options);
      const { settings } = await (await import('../../config/load.ts')).loadConfig(service.config);
      if (system === 'windows') {
        const { installWindowsService } = await import('../../service/windows-install.ts');
        const { state, custody } = settings;
        return installWindowsService(service, { folders: [state, custody.path], start: options.start === true, tell });
      }
      await installService(service, { ...options, tell, state: settings.state, start: options.start === true });
    });

  subcommand(command, 'uninstall', 'sudo dropgate service uninstall')
    .description('Stop the service and remove it. The configuration, the state and the user are kept.')
    .addArgument(installable())
    .addOption(unitFolderOption())
    .action(async (system: string, options: Options) => {
      refuseOthers(system, options);
      if (system === 'windows') {
        const { uninstallWindowsService } = await import('../../service/windows-install.ts');
        return uninstallWindowsService(serviceOf(command, options), tell);
      }
      return uninstallService(serviceOf(command, options), { ...options, tell });
    });

  command
    .command('reload', { hidden: true })
    .description('What the unit runs for "systemctl reload". It fails if the configuration is refused.')
    .action(reloadService);

  command
    .command('host', { hidden: true })
    .description('What Windows runs as the service.')
    .requiredOption('--name <name>', 'the name of the service', plainName)
    .requiredOption('--errors <file>', "where the agent's standard error goes")
    .action(async (options: Options & { errors: string }) => {
      const { hostService } = await import('../../service/windows-host.ts');
      await hostService(serviceOf(command, options), options.errors);
    });
}

/** A unit can be printed before there is a configuration, or on another host. */
async function stateFolderOf(config: string): Promise<string | undefined> {
  const { loadSettings } = await import('../../config/load.ts');
  return (await loadSettings(config, { logins: false }).catch(() => undefined))?.state;
}

function subcommand(parent: Command, name: string, example: string): Command {
  return parent
    .command(name)
    .option('--name <name>', 'the name of the service, to run several', plainName, 'dropgate')
    .option('--user', "a service of your own account, not the system's")
    .addHelpText('after', `\nExample:\n  ${example}`);
}

const runAsOption = (): Option =>
  new Option('--run-as <account>', 'the account of a system service (default: dropgate)')
    .argParser(plainName)
    .conflicts('user');

const unitFolderOption = (): Option =>
  new Option('--unit-folder <folder>', "where the unit is, if not in systemd's usual folder").argParser((folder) =>
    resolve(folder),
  );

const installable = (): Argument => new Argument('[system]', 'systemd, or on Windows: windows').default(thisSystem());

const thisSystem = (): System => host.serviceManager;

function refuseOthers(system: string, { user, runAs, unitFolder }: Options): void {
  if (system === 'systemd') return;
  if (system === 'windows' && thisSystem() === 'windows') {
    if (!user && !runAs && !unitFolder) return;
    const way = 'Change its account under Services, "Log On".';
    throw new Fault(
      'invalid',
      `--user, --run-as and --unit-folder are for systemd. The service runs as NetworkService. ${way}`,
    );
  }
  throw new Fault(
    'invalid',
    'This works for systemd only, and for a Windows service on Windows. "dropgate service print" gives a file for launchd or windows.',
  );
}

function plainName(text: string): string {
  if (/^[a-z_][\w.-]{0,63}$/i.test(text)) return text;
  throw new InvalidArgumentError('Begin with a letter, and use up to 64 letters, digits, "_", "." and "-".');
}

function serviceOf(command: Command, { name, user, runAs = 'dropgate' }: Options): Service {
  return {
    name: name.replace(/\.service$/, ''),
    node: process.execPath,
    program: realpathSync(process.argv[1] as string),
    config: configFile(command),
    runAs: user ? undefined : runAs,
  };
}

function tell(line: string): void {
  console.log(printable(line));
}
