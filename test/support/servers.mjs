import { spawn } from 'node:child_process';
import { existsSync } from 'node:fs';
import { connect } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { freePort } from './free-port.mjs';

/** Whether a server's program is installed. If not, it says how to get it; in CI that is a failure. */
export function installed(program, debianPackage) {
  if (existsSync(program)) return true;
  const message = `${program} is missing. Install it with: sudo apt-get install ${debianPackage}`;
  if (process.env.CI) throw new Error(message);
  console.warn(`Tests are skipped: ${message}`);
  return false;
}

const accepts = (port) =>
  new Promise((resolve) => {
    const socket = connect(port, '127.0.0.1', () => resolve(Boolean(socket.destroy())));
    socket.on('error', () => resolve(false));
  });

/** Runs a server in the foreground on a free loopback port. `commandFor(port)` gives its program and arguments. */
export async function startServer(commandFor) {
  const port = await freePort();
  const [program, ...args] = commandFor(port);
  const child = spawn(program, args, { stdio: ['ignore', 'pipe', 'pipe'], detached: true });
  let output = '';
  for (const stream of [child.stdout, child.stderr]) {
    stream.on('data', (data) => {
      output += data;
    });
  }
  const exited = new Promise((resolve) => child.on('exit', resolve));
  const running = () => child.exitCode === null && child.signalCode === null;
  const kill = () => running() && process.kill(-child.pid, 'SIGKILL');
  process.once('exit', kill);
  while (!(await accepts(port))) {
    if (!running()) throw new Error(`${program} did not start:\n${output}`);
    await sleep(20);
  }
  return {
    port,
    output: () => output,
    async stop() {
      process.off('exit', kill);
      kill();
      await exited;
    },
  };
}
