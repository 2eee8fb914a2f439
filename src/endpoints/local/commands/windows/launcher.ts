import { spawn } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { delimiter, join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { Fault, systemFault } from '../../../../base/fault.ts';
import { system } from '../../../../base/system.ts';
import type { Command } from '../../../../language/program.ts';
import type { Duty, Launcher } from '../launcher.ts';
import { type Leader, MARK_VARIABLE } from '../process-tree.ts';
import { birthOf, killJob } from './jobs.ts';

const LONGEST_CMD_LINE = 8000;
const LONGEST_LINE = 30_000;

/** What `command-host.ts` is to do. */
export interface Order {
  duty: Duty;
  mark: string;
  program: string;
  args: string[];
  /** The arguments are a line for cmd.exe, which has its own way with quotes. */
  isLine: boolean;
}

function findProgram(name: string, folder: string): string | undefined {
  const searched = /[\\/]/.test(name) ? [] : (process.env.PATH ?? '').split(delimiter).filter(Boolean);
  return [folder, ...searched]
    .flatMap((place) => system.programFiles(resolve(folder, place.replaceAll('"', ''), name)))
    .find((file) => existsSync(file));
}

function callOf({ argv = [], script, variables = {} }: Command, folder: string): Omit<Order, 'duty' | 'mark'> {
  const [name, ...args] = argv;
  const found =
    name && (findProgram(name, folder) ?? (name === 'powershell' ? findProgram('pwsh', folder) : undefined));
  const refuseLonger = (words: string[], most: number): void => {
    if (words.join('   ').length > most) throw new Fault('invalid', 'The command is too long for this system');
  };
  if (found && /\.(?:exe|com)$/i.test(found)) {
    refuseLonger([JSON.stringify(args)], LONGEST_LINE);
    return { program: found, args, isLine: false };
  }
  if (script === '') {
    const cause = found
      ? `${found} runs in cmd.exe, which cannot keep a quote or a line end as plain text`
      : 'there is none';
    throw new Fault('invalid', `Cannot start the program ${name}: ${cause}`);
  }
  refuseLonger([script.replace(/%(DROPGATE_\d+)%/g, (all, key: string) => variables[key] ?? all)], LONGEST_CMD_LINE);
  // It would go on in the Windows folder, and relative paths would mean other files.
  if (folder.startsWith('\\\\')) throw new Fault('invalid', `cmd.exe cannot start in ${folder}, which is on a share`);
  const program = join(process.env.SystemRoot ?? 'C:\\Windows', 'System32', 'cmd.exe');
  return { program, args: ['/d', '/v:off', '/s', '/c', `"${script}"`], isLine: true };
}

const isAlive = ({ pid, born }: Leader): boolean => born !== undefined && birthOf(pid) === born;

async function kill(leader: Leader): Promise<void> {
  await killJob(leader.mark);
  try {
    // It may not have made its job yet.
    if (isAlive(leader)) process.kill(leader.pid);
  } catch {
    // It has ended meanwhile.
  }
}

/** Windows has no shell that could lead a command, so a second Node does. */
export const windowsLauncher: Launcher = {
  async start(duty, command, usualFolder, stdio) {
    const host = fileURLToPath(new URL('./command-host.js', import.meta.url));
    if (!existsSync(host)) throw new Fault('invalid', `Commands need ${host}, which is missing`);
    const { folder = usualFolder, variables } = command;
    const mark = randomUUID();
    const order: Order = { duty, mark, ...callOf(command, folder) };
    try {
      const env = { ...process.env, ...variables, [MARK_VARIABLE]: mark, DROPGATE_ORDER: JSON.stringify(order) };
      const child = spawn(process.execPath, [host], { cwd: folder, env, stdio, detached: true, windowsHide: true });
      const pid = child.pid ?? 0;
      const leader = { pid, mark, boot: '', born: birthOf(pid) };
      await once(child, 'spawn');
      for (const stream of child.stdio) stream?.on('error', () => {});
      return { child, leader };
    } catch (error) {
      throw systemFault(error, `start a command in ${folder}`);
    }
  },
  isAlive,
  end: kill,
  kill,
};
