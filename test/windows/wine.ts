import { spawn } from 'node:child_process';
import {
  closeSync,
  cpSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  openSync,
  readdirSync,
  readFileSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { basename, join } from 'node:path';
import { afterAll, beforeAll, describe, onTestFinished } from 'vitest';
import { freePort, writeTree } from '../support/scratch.ts';
import { until } from '../support/wait.ts';

const hasWine = Boolean(process.env.DROPGATE_WINE);
const drive = join(process.env.WINEPREFIX ?? '', 'drive_c');
const app = `app-${process.pid}`;
export const PROGRAM = `C:\\${app}\\dist\\dropgate.js`;
export const SUPPORT = `C:\\${app}\\support`;

/** Tests of Node for Windows. Only scripts/windows-suite.sh, which starts Wine, runs them. */
export function onWindows(name, tests) {
  const how = 'sudo apt-get install wine wine64 iproute2, get micromamba, then: sh scripts/windows-suite.sh';
  describe.runIf(hasWine)(hasWine ? name : `${name} (${how})`, () => {
    beforeAll(() => {
      cpSync(process.env.DROPGATE_TEST_BUILD, join(drive, app, 'dist'), { recursive: true });
      cpSync(join(import.meta.dirname, '../../package.json'), join(drive, app, 'package.json'));
      cpSync(join(import.meta.dirname, '../support/kill-at.cjs'), join(drive, app, 'support/kill-at.cjs'));
      cpSync(join(import.meta.dirname, 'programs'), join(drive, app, 'support'), { recursive: true });
    });
    afterAll(() => rmSync(join(drive, app), { recursive: true, force: true }));
    tests();
  });
}

let runs = 0;

/** Starts a Windows program. Its output goes to a file, as Node under Wine cannot write to a Unix pipe. */
export function wine(words, { env, cwd = drive } = {}) {
  const file = join(drive, app, `output-${runs++}`);
  const fd = openSync(file, 'a');
  const child = spawn('wine', words, { cwd, env: { ...process.env, ...env }, stdio: ['ignore', fd, fd] });
  closeSync(fd);
  const output = () => readFileSync(file, 'utf8');
  const exited = new Promise((resolve) => child.on('exit', resolve));
  const kill = () => {
    child.kill('SIGKILL');
    return exited;
  };
  onTestFinished(kill);
  return {
    child,
    output,
    kill,
    ended: () => exited.then((code) => ({ code, output: output() })),
    logged: (text) =>
      until(
        () => output().includes(text),
        () => `"${text}" in\n${output()}`,
        45_000,
      ),
  };
}

export const node = (args, options) => wine(['C:\\node.exe', ...args], options);

/** An installation on drive C:. By default it sends in\ to out\. `settings` may be a function of its Windows path. */
export async function windowsSite(settings = {}, files = {}) {
  const folder = mkdtempSync(join(drive, 'site one-'));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true, maxRetries: 5 }));
  const root = `C:\\${basename(folder)}`;
  const path = (name) => join(folder, name);
  const defaults = {
    node: 'test',
    state: 'state',
    listen: `127.0.0.1:${await freePort()}`,
    watch: [{ name: 'inbox', path: `${root}\\in`, settle: '0s' }],
    default: { send: 'out\\', onSuccess: 'delete' },
    retry: { short: { wait: '200ms', attempts: 500 }, long: { wait: '1s', attempts: 0 } },
  };
  const own = typeof settings === 'function' ? settings(root) : settings;
  for (const name of ['in', 'out']) mkdirSync(path(name));
  writeTree(folder, files);
  writeFileSync(path('dropgate.yaml'), JSON.stringify({ ...defaults, ...own }, null, 2));
  const launch = (args, { before = [], ...options } = {}) =>
    node([...before, PROGRAM, ...args, '-c', `${root}\\dropgate.yaml`], options);
  return {
    root,
    path,
    launch,
    run: (...args) => launch(args).ended(),
    write: (tree) => writeTree(folder, tree),
    read: (name) => readFileSync(path(name), 'utf8'),
    has: (name) => existsSync(path(name)),
    list: (name) => readdirSync(path(name)).sort(),
    /** Keeps a file open in another program until `close`. `share` is Windows' share mode. */
    async hold(name, access, share, rest = '') {
      const signal = `let go ${runs}`;
      const holder = node([`${SUPPORT}\\hold.cjs`, `${root}\\${name}`, access, share, `${root}\\${signal}`, rest]);
      await holder.logged('holding');
      return () => {
        writeFileSync(path(signal), '');
        return holder.ended();
      };
    },
    async start() {
      const agent = launch(['run']);
      await agent.logged('dropgate is ready');
      return agent;
    },
  };
}
