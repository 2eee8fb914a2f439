import { spawn } from 'node:child_process';
import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { freePort, scratch, writeTree } from './scratch.ts';
import { until } from './wait.ts';

export const programPath = () => join(process.env.DROPGATE_TEST_BUILD, 'dropgate.js');

/** Starts the real program, `through` a command that execs it. It is killed when the test ends, if it still runs. */
export function launch(args, { input, env, through = [], ...options } = {}) {
  const [command, ...words] = [...through, process.execPath, programPath(), ...args];
  const child = spawn(command, words, { env: { ...process.env, ...env }, ...options });
  const program = { child, stdout: '', stderr: '', output: () => program.stdout + program.stderr };
  child.stdout.setEncoding('utf8').on('data', (text) => {
    program.stdout += text;
  });
  child.stderr.setEncoding('utf8').on('data', (text) => {
    program.stderr += text;
  });
  child.stdin.on('error', () => {}).end(input);
  program.ended = new Promise((resolve) =>
    child.on('close', (code, signal) => resolve({ code, signal, stdout: program.stdout, stderr: program.stderr })),
  );
  program.stop = (signal = 'SIGTERM') => {
    child.kill(signal);
    return program.ended;
  };
  program.logged = (text) =>
    until(
      () => program.output().includes(text),
      () => `"${text}" in\n${program.output()}`,
    );
  onTestFinished(() => program.stop('SIGKILL'));
  return program;
}

export const dropgate = (args, options) => launch(args, options).ended;

/**
 * A scratch installation: in/, out/ and dropgate.yaml. By default it sends in/ to out/ with no settling time.
 * `settings` replaces top-level keys; a key set to undefined is left out.
 */
export async function site(settings = {}, files = {}) {
  const folder = scratch({ 'in/': '', 'out/': '', ...files });
  const port = await freePort();
  const config = join(folder, 'dropgate.yaml');
  const path = (...parts) => join(folder, ...parts);
  const configure = (changes) => {
    const defaults = {
      node: 'test',
      state: 'state',
      listen: `127.0.0.1:${port}`,
      watch: [{ name: 'inbox', path: 'in', settle: '0s' }],
      default: { send: 'out/' },
      retry: { short: { wait: '200ms', attempts: 500 }, long: { wait: '1s', attempts: 0 } },
    };
    writeFileSync(config, JSON.stringify({ ...defaults, ...changes }, null, 2));
  };
  configure(settings);
  const run = (args, options) => dropgate([...args, '-c', config], options);
  return {
    folder,
    port,
    config,
    path,
    configure,
    run,
    url: `http://127.0.0.1:${port}`,
    write: (tree) => writeTree(folder, tree),
    read: (name) => readFileSync(path(name), 'utf8'),
    has: (name) => existsSync(path(name)),
    list: (name) => readdirSync(path(name)).sort(),
    json: async (args) => JSON.parse((await run([...args, '--json'])).stdout),
    /** Starts `run`, and resolves once it is watching. */
    async start(options, args = []) {
      const agent = launch(['run', ...args, '-c', config], options);
      await agent.logged('dropgate is ready');
      return agent;
    },
  };
}
