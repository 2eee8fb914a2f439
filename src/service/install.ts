import { execFile } from 'node:child_process';
import { chownSync, existsSync, mkdirSync, readFileSync, renameSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { dirname, join } from 'node:path';
import { promisify } from 'node:util';
import { errorCode, Fault, messageOf, systemFault } from '../base/fault.ts';
import type { Service } from './service.ts';
import { systemdUnit, UNIT_HEADING } from './systemd-unit.ts';

interface Place {
  /** Where the unit goes, if not in systemd's usual folder. */
  unitFolder?: string;
  /** Told of each thing that was done. */
  tell(line: string): void;
}

/** Writes the unit, makes its user and state folder, enables it and, with `start`, starts it anew. */
export async function installService(
  service: Service,
  { unitFolder, tell, state, start }: Place & { state: string; start: boolean },
): Promise<void> {
  const path = unitPath(service, unitFolder);
  const text = systemdUnit({ ...service, state });
  const unit = `${service.name}.service`;
  refuseForeignUnit(path);
  await systemctl(service, 'show', '--property=Version');
  changeFiles(`write ${path}`, () => mkdirSync(dirname(path), { recursive: true }));
  const staged = `${path}.new`;
  changeFiles(`write ${path}`, () => writeFileSync(staged, text, { mode: 0o644 }));
  try {
    if (service.runAs !== undefined) await prepareAccount(service.runAs, state, tell);
    changeFiles(`write ${path}`, () => renameSync(staged, path));
  } finally {
    rmSync(staged, { force: true });
  }
  tell(`Wrote ${path}`);
  await systemctl(service, 'daemon-reload');
  // By its path, systemd links a unit from a folder in which it does not look.
  await systemctl(service, 'enable', unitFolder === undefined ? unit : path);
  tell(`Enabled ${unit}`);
  if (!start) return;
  await systemctl(service, 'restart', unit).catch((error) => {
    const journal = `journalctl ${service.runAs === undefined ? '--user ' : ''}-u ${unit}`;
    const access = `${service.runAs ?? 'Its user'} must be able to run ${service.node} and read ${service.program} and ${service.config}`;
    throw new Fault('refused', `${messageOf(error)}\n"${journal}" says why. ${access}.`);
  });
  const status = (await systemctl(service, 'show', '--property=StatusText', '--value', unit)).trim();
  tell(`Started ${unit}${status && `: ${status}`}`);
}

/** Leaves the user, the configuration and the state. */
export async function uninstallService(service: Service, { unitFolder, tell }: Place): Promise<void> {
  const path = unitPath(service, unitFolder);
  const unit = `${service.name}.service`;
  if (!existsSync(path)) return tell(`There is no ${path}; nothing was changed.`);
  refuseForeignUnit(path);
  await systemctl(service, 'disable', '--now', unit);
  tell(`Stopped and disabled ${unit}`);
  changeFiles(`remove ${path}`, () => rmSync(path, { force: true }));
  await systemctl(service, 'daemon-reload');
  tell(`Removed ${path}. The configuration and the state are kept.`);
}

function unitPath({ name, runAs }: Service, folder: string | undefined): string {
  const userFolder = (): string => join(process.env.XDG_CONFIG_HOME || join(homedir(), '.config'), 'systemd', 'user');
  return join(folder ?? (runAs === undefined ? userFolder() : '/etc/systemd/system'), `${name}.service`);
}

function refuseForeignUnit(path: string): void {
  if (!existsSync(path) || changeFiles(`read ${path}`, () => readFileSync(path, 'utf8')).startsWith(UNIT_HEADING))
    return;
  throw new Fault(
    'exists',
    `${path} was not written by dropgate, so it is left alone. Remove it, or use another --name.`,
  );
}

async function prepareAccount(user: string, state: string, tell: Place['tell']): Promise<void> {
  if ((await run('id', '-u', user).catch(() => undefined)) === undefined) {
    const noLogin = ['--no-create-home', '--home-dir', state, '--shell', '/usr/sbin/nologin'];
    await run('useradd', '--system', '--user-group', ...noLogin, user);
    tell(`Created the user ${user}`);
  }
  const [uid, gid] = [Number(await run('id', '-u', user)), Number(await run('id', '-g', user))];
  if (!existsSync(state)) {
    changeFiles(`create ${state} for ${user}`, () => {
      mkdirSync(dirname(state), { recursive: true });
      mkdirSync(state, { mode: 0o700 });
      chownSync(state, uid, gid);
    });
    tell(`Created ${state} for ${user}`);
  } else if (uid !== 0 && statSync(state).uid !== uid) {
    // Not done unasked: the folder may hold more than dropgate's state.
    throw new Fault(
      'refused',
      `The state folder ${state} does not belong to ${user}. Give it to that user with "chown -R ${user}:", or name its owner with --run-as.`,
    );
  }
}

function changeFiles<Result>(action: string, change: () => Result): Result {
  try {
    return change();
  } catch (error) {
    const fault = systemFault(error, action);
    if (errorCode(error) !== 'EACCES' && errorCode(error) !== 'EPERM') throw fault;
    throw new Fault('refused', `${messageOf(fault)}. Use sudo, or --user for a service of your own.`);
  }
}

function systemctl({ runAs }: Service, ...words: string[]): Promise<string> {
  return run('systemctl', ...(runAs === undefined ? ['--user'] : []), ...words);
}

async function run(program: string, ...words: string[]): Promise<string> {
  try {
    return (await promisify(execFile)(program, words)).stdout;
  } catch (error) {
    if (errorCode(error) === 'ENOENT') {
      throw new Fault(
        'missing',
        `There is no ${program} here. "dropgate service print" gives a file to install by hand.`,
      );
    }
    const cause = (error as { stderr?: string }).stderr?.trim() || messageOf(error);
    throw new Fault('refused', `"${[program, ...words].join(' ')}" failed: ${cause}`);
  }
}
