import { type ChildProcess, type StdioOptions, spawn } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { errorCode, Fault, systemFault } from '../../../base/fault.ts';
import { type Leader, leaderOf, MARK_VARIABLE } from './process-tree.ts';

export interface Shell {
  child: ChildProcess;
  leader: Leader;
}

/** Starts `/bin/sh` in a session of its own: it has no terminal to prompt on, and Ctrl-C does not reach it. */
export async function startShell(script: string, args: string[], folder: string, stdio: StdioOptions): Promise<Shell> {
  const mark = randomUUID();
  try {
    const env = { ...process.env, [MARK_VARIABLE]: mark };
    const child = spawn('/bin/sh', ['-c', script, 'sh', ...args], { cwd: folder, env, stdio, detached: true });
    const leader = leaderOf(child.pid ?? 0, mark);
    await once(child, 'spawn');
    // A shell that has gone shows in its result, not in a failed write to it.
    for (const stream of child.stdio) stream?.on('error', () => {});
    return { child, leader };
  } catch (error) {
    const code = errorCode(error);
    if (code === 'E2BIG') throw new Fault('invalid', 'The command is too long for this system. Put it in a script.');
    if (code === 'ENOENT' && !existsSync('/bin/sh')) {
      throw new Fault('invalid', 'Commands run in /bin/sh, and this system has none');
    }
    throw systemFault(error, `start a command in ${folder}`);
  }
}
