import { Fault } from '../../base/fault.ts';
import { hostPaths } from '../../base/path-system.ts';
import type { Piece } from '../../model/work.ts';
import type { Command } from '../program.ts';
import { buildCmdCommand } from './cmd-command.ts';
import { CMD_BUILT_IN } from './cmd-words.ts';
import { buildCommand, commandFromArgv, type Refusal } from './command.ts';

/** How commands are written on a system. */
export interface ShellSyntax {
  name: '/bin/sh' | 'cmd.exe';
  build(pieces: Piece[]): Command | Refusal;
  /** Exactly this program with exactly these arguments. */
  fromArgv(argv: string[]): Command;
  inFolder(command: Command, folder: string): Command;
  emptyWord: string;
  /** The exit status of a command that does not exist. */
  notFound: number;
  builtIn?: RegExp;
}

export const sh: ShellSyntax = {
  name: '/bin/sh',
  build: buildCommand,
  fromArgv: commandFromArgv,
  inFolder({ script, display }, folder) {
    const enter = buildCommand([
      { kind: 'text', value: 'cd ' },
      { kind: 'path', value: folder },
    ]) as Command;
    return { script: `${enter.script} || exit 126\n${script}`, display };
  },
  emptyWord: "''",
  notFound: 127,
};

export const cmd: ShellSyntax = {
  name: 'cmd.exe',
  build: buildCmdCommand,
  fromArgv(argv) {
    const built = buildCmdCommand(
      argv.flatMap((value, index): Piece[] => [
        { kind: 'text', value: index === 0 ? '' : ' ' },
        { kind: 'data', value },
      ]),
    );
    if ('refused' in built) throw new Fault('invalid', `An argument cannot be kept as plain text ${built.place}`);
    return built;
  },
  inFolder: (command, folder) => ({ ...command, folder }),
  emptyWord: '""',
  notFound: 1,
  builtIn: CMD_BUILT_IN,
};

export const hostShell: ShellSyntax = hostPaths.name === 'Windows' ? cmd : sh;
