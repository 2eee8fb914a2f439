import { spawn } from 'node:child_process';
import { mkdtempSync, realpathSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';

export const builtProgram =
  process.env.DROPGATE_PROGRAM ?? fileURLToPath(new URL('../../dist/dropgate.js', import.meta.url));

const KEPT_OUTPUT = 20_000;
const children = new Set();
process.on('exit', () => {
  for (const child of children) child.kill('SIGKILL');
});

export const scratchFolder = (name) => realpathSync(mkdtempSync(join(tmpdir(), `dropgate-${name}-`)));

/** Starts a program that is killed when this script ends. `output` holds the end of what it has printed. */
export function start(command, args, { onOutput, ...options } = {}) {
  const child = spawn(command, args, { stdio: ['ignore', 'pipe', 'pipe'], ...options });
  children.add(child);
  const program = { child, output: '', running: true };
  for (const stream of [child.stdout, child.stderr]) {
    stream?.setEncoding('utf8').on('data', (text) => {
      program.output = (program.output + text).slice(-KEPT_OUTPUT);
      onOutput?.(text);
    });
  }
  program.ended = new Promise((resolve, reject) => {
    child.on('error', reject).on('close', (code) => {
      children.delete(child);
      program.running = false;
      resolve(code);
    });
  });
  program.stop = (signal = 'SIGTERM') => {
    child.kill(signal);
    return program.ended;
  };
  return program;
}

/** Runs a program to its end, and gives all that it printed. Any status but 0 is an error. */
export async function run(command, args, options) {
  let output = '';
  const onOutput = (text) => {
    output += text;
  };
  const code = await start(command, args, { ...options, onOutput }).ended;
  if (code !== 0) throw new Error(`${command} ${args.join(' ')} ended with status ${code}:\n${output.slice(-4000)}`);
  return output;
}

export async function until(probe, what, { deadlineMs = 600_000, everyMs = 20 } = {}) {
  for (const deadline = Date.now() + deadlineMs; Date.now() < deadline; await sleep(everyMs)) {
    const value = await probe();
    if (value) return value;
  }
  throw new Error(`Never happened: ${typeof what === 'function' ? what() : what}`);
}
