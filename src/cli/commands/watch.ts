import { hash } from 'node:crypto';
import { existsSync, mkdirSync, readFileSync, realpathSync, renameSync, writeFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { basename, isAbsolute, join, resolve } from 'node:path';
import { type Command, Option } from 'commander';
import { Fault, ProblemsError, systemFault } from '../../base/fault.ts';
import { printable } from '../../base/names.ts';
import { system } from '../../base/system.ts';
import { loadConfig } from '../../config/load.ts';
import { statIfThere } from '../../config/sources.ts';
import { repeated } from '../option-values.ts';
import { pathArgument } from '../path-argument.ts';
import { runConfiguration } from './run.ts';

interface Options {
  name?: string[];
  send?: string[];
  move?: string[];
  run?: string;
  recursive?: boolean;
  settle?: string;
  once?: boolean;
  dryRun?: boolean;
  verbose?: boolean;
}

const EXAMPLES = `
Examples:
  dropgate watch ~/Downloads --name '*.pdf' --move ~/Documents/
  dropgate watch inbox --name '*.csv' --send sftp://me@host/in/
  dropgate watch inbox --run './load.sh %FA_FILE_FOUND.' --once`;

export function define(command: Command): void {
  command
    .description(
      'Watches one folder, with no configuration. It remembers what it has handled, below $XDG_STATE_HOME, so that ' +
        'no file goes twice.',
    )
    .argument('<folder>', 'the folder to watch')
    .option('--name <glob>', 'only files with such a name; may be repeated', repeated)
    .option('--send <target>', 'copy each file to this folder or URL; may be repeated', repeated)
    .addOption(
      new Option('--move <target>', 'move each file there, and never overwrite').argParser(repeated).conflicts('send'),
    )
    .option('--run <command>', 'run this for each file, before any delivery; %FA_FILE_FOUND. is its path')
    .option('-r, --recursive', 'take files in its subfolders too')
    .option('--settle <time>', 'how long a file must stay unchanged (default: 2s)')
    .option('--once', 'handle what is there, and exit')
    .option('--dry-run', 'only show what would go where')
    .option('-v, --verbose', 'log every detail')
    .addHelpText('after', EXAMPLES)
    .action(watch);
}

async function watch(written: string, options: Options): Promise<void> {
  const path = pathArgument(written);
  if (!statIfThere(path)?.isDirectory()) throw new Fault('invalid', `There is no folder ${printable(path)}.`);
  if (!options.send && !options.move && options.run === undefined) {
    throw new Fault('invalid', 'Say what to do with each file: --send TARGET, --move TARGET or --run COMMAND.');
  }
  const folder = realpathSync(path);
  const file = join(stateFolderOf(folder), 'dropgate.yaml');
  const text = `${JSON.stringify(configurationOf(folder, options), null, 2)}\n`;
  const config = await loadConfig(file, new Map([[file, text]])).catch((error: unknown) => {
    if (!(error instanceof ProblemsError)) throw error;
    const errors = error.problems.filter(({ severity }) => severity === 'error');
    throw new Fault('invalid', errors.map(({ message }) => message).join('\n'));
  });
  if (options.dryRun) return (await import('../dry-run.ts')).printDryRun(config, false);
  if (!existsSync(file) || readFileSync(file, 'utf8') !== text) await save(file, text, folder);
  if (!options.once) console.error(`For its history: dropgate history -c ${printable(file)}`);
  await runConfiguration(file, options);
}

function stateFolderOf(folder: string): string {
  const { XDG_STATE_HOME = '', LOCALAPPDATA } = process.env;
  const usual = (system.name === 'Windows' && LOCALAPPDATA) || join(homedir(), '.local', 'state');
  const name = basename(folder)
    .replace(/[^\w-]/g, '_')
    .slice(0, 40);
  const own = `${name}-${hash('sha256', folder, 'hex').slice(0, 12)}`;
  return join(isAbsolute(XDG_STATE_HOME) ? XDG_STATE_HOME : usual, 'dropgate', own);
}

function configurationOf(folder: string, { name, send, move, run, recursive, settle }: Options): object {
  const partners: Record<string, object> = {};
  const target = (written: string): string => {
    const namesFile = /%FA_(?!F?DATE)[^/]*$/i.test(written);
    const ending = namesFile ? '' : '/';
    const [, scheme, host] = /^([a-z][a-z\d+]+):\/\/([^/]*)/i.exec(written) ?? [];
    if (scheme === undefined) return resolve(pathArgument(written)).replace(/\/?$/, ending);
    const path = written.slice(`${scheme}://${host}`.length).replace(/\/?$/, ending);
    if (/^s3$/i.test(scheme)) return `s3://${host}${path}`;
    const partner = `remote${Object.keys(partners).length + 1}`;
    partners[partner] = { url: `${scheme}://${host}`, ...(/^sftp$/i.test(scheme) && sshLogin()) };
    return `${partner}:${path}`;
  };
  const rule = {
    name: 'watch',
    when: name && { name },
    run: run === undefined ? undefined : inWorkingFolder(run),
    send: send?.map(target),
    move: move?.map(target),
  };
  // Port 0 is any that is free, so that several can run side by side.
  const watched = { name: 'watch', path: folder, recursive, settle };
  return { state: '.', listen: '127.0.0.1:0', watch: [watched], partners, rules: [rule] };
}

/** As ssh would log in. */
function sshLogin(): object {
  const keys = ['id_ed25519', 'id_ecdsa', 'id_rsa'].map((name) => join(homedir(), '.ssh', name));
  const login = process.env.SSH_AUTH_SOCK ? { agent: true } : { key: keys.find((key) => existsSync(key)) };
  return { ...login, knownHosts: join(homedir(), '.ssh', 'known_hosts') };
}

/** Commands start in the configuration's folder, which the user has never seen. */
function inWorkingFolder(command: string): string {
  if (command.trim() === '') return command;
  if (system.name === 'Windows') return `cd /d "${process.cwd()}" && ${command}`;
  return `cd '${process.cwd().replaceAll("'", "'\\''")}' || exit; ${command}`;
}

async function save(file: string, text: string, folder: string): Promise<void> {
  // It would load the new file at once, and do with its files what nobody has asked of it.
  if (existsSync(file) && (await isRunning(file))) {
    const wayOut = 'Stop that first. For several rules on one folder, write a configuration: "dropgate init".';
    throw new Fault('invalid', `Another dropgate watches ${printable(folder)} with other options. ${wayOut}`);
  }
  try {
    mkdirSync(join(file, '..'), { recursive: true, mode: 0o700 });
    system.protect(join(file, '..'));
    writeFileSync(`${file}.${process.pid}`, text, { mode: 0o600 });
    renameSync(`${file}.${process.pid}`, file);
  } catch (error) {
    throw systemFault(error, `write ${file}`);
  }
}

async function isRunning(file: string): Promise<boolean> {
  const { openOperations } = await import('../../operations/open-operations.ts');
  const opened = await openOperations(file, { readOnly: true }).catch(() => undefined);
  return opened !== undefined && (await opened.operations.status().finally(opened.close)).members.length > 0;
}
