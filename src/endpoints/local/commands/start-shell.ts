import { type StdioOptions, spawn } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { errorCode, Fault, systemFault } from '../../../base/fault.ts';
import { HEAD_BYTES, TAIL_BYTES } from './kept-output.ts';
import type { Launcher, Started } from './launcher.ts';
import { endTree, isAlive, killTree, leaderOf, MARK_VARIABLE } from './process-tree.ts';

// It waits for a line, which is sent once BASE.run is on the disk. Without one the agent died first, and nothing ran.
// dd copies byte by byte because head would hold back what it has read. Both outlast a TERM, to save the last words.
const SUPERVISOR = `read -r go || { read -r pid rest <"$1.run" && [ "$pid" = $$ ] && rm -f "$1.run"; exit; }
{ /bin/sh -c "$2" sh; echo "exit $?" >>"$1.run"; } </dev/null 2>&1 |
{ trap '' TERM; dd bs=1 count=${HEAD_BYTES}; tail -c ${TAIL_BYTES + 1}; } >"$1.out"`;

// Node gives a child sockets, which /dev/stdin and /dev/stdout cannot open. Each `cat` puts a real pipe in between.
const READER = `{ { /bin/sh -c "$1" sh </dev/null 2>&1 >&4 3>&- 4>&-; echo "$? 0" >&3; } | cat >&2 4>&-; } 4>&1 | cat`;

const WRITER = `{ cat; read -r whole <&3 || kill -s KILL 0; } |
{ /bin/sh -c "$1" sh 2>&1 3>&-; echo "$? $(dd bs=1 count=1 2>/dev/null | wc -c)" >&3; } | cat >&2`;

export const shellLauncher: Launcher = {
  start(duty, { script }, folder, stdio) {
    if (duty.kind === 'record') return startShell(SUPERVISOR, [duty.base, script], folder, stdio);
    return startShell(duty.kind === 'read' ? READER : WRITER, [script], folder, stdio);
  },
  isAlive,
  end: endTree,
  kill: killTree,
};

/** Starts `/bin/sh` in a session of its own: it has no terminal to prompt on, and Ctrl-C does not reach it. */
async function startShell(script: string, args: string[], folder: string, stdio: StdioOptions): Promise<Started> {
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
