import { Fault } from '../base/fault.ts';
import { commandLine, type Service } from './service.ts';

/** By this line, `install` and `uninstall` know a unit that is theirs to replace. */
export const UNIT_HEADING =
  '# Written by "dropgate service". Make changes with "systemctl edit", which keeps them apart.';

export function systemdUnit(service: Service): string {
  const { name, runAs, program, state } = service;
  const [executable, ...words] = commandLine(service);
  if (/["'\\]/.test(executable)) {
    throw new Fault('invalid', `systemd cannot start ${executable}: it allows no quote or backslash there. Move Node.`);
  }
  const system = (...lines: string[]): string[] => (runAs === undefined ? [] : lines);
  // Variables are expanded in arguments, but not in the program's path.
  const node = (...all: string[]): string =>
    [quoted(executable), ...all.map((word) => quoted(word).replaceAll('$', '$$$$'))].join(' ');
  return [
    UNIT_HEADING,
    '[Unit]',
    `Description=dropgate file agent (${name})`,
    ...system('Wants=network-online.target', 'After=network-online.target remote-fs.target'),
    ...(state === undefined ? [] : system(`RequiresMountsFor=${quoted(state)}`)),
    'StartLimitIntervalSec=0',
    '',
    '[Service]',
    'Type=notify',
    '# Without the optional package koffi, readiness is told by a child, systemd-notify.',
    'NotifyAccess=all',
    `ExecStart=${node(...words)}`,
    `ExecReload=${node(program, 'service', 'reload')}`,
    `RuntimeDirectory=${name}`,
    `EnvironmentFile=-${runAs === undefined ? `%E/${name}.env` : `/etc/default/${name}`}`,
    `SyslogIdentifier=${name}`,
    '# Log lines carry their own level. This is for the rest, such as the reason why it cannot start.',
    'SyslogLevel=err',
    '# Upgrading a large store takes time.',
    'TimeoutStartSec=15min',
    'WatchdogSec=2min',
    '# Not the usual SIGABRT: a core file would hold secrets.',
    'WatchdogSignal=SIGKILL',
    'Restart=on-failure',
    'RestartSec=5',
    '# Commands outlive a stop or a crash, and the next start finds them again.',
    'KillMode=process',
    'OOMPolicy=continue',
    ...system(
      `User=${runAs}`,
      "# To see whether another user's file is still open for writing.",
      'AmbientCapabilities=CAP_LEASE',
    ),
    '',
    '[Install]',
    `WantedBy=${runAs === undefined ? 'default' : 'multi-user'}.target`,
    '',
  ].join('\n');
}

function quoted(word: string): string {
  return /^[\w@+=:,./-]+$/.test(word) ? word : `"${word.replace(/["\\]/g, '\\$&').replaceAll('%', '%%')}"`;
}
