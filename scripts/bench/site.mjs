import { existsSync, openSync, readFileSync, writeFileSync } from 'node:fs';
import { get } from 'node:http';
import { join } from 'node:path';
import { DatabaseSync } from '@photostructure/sqlite';
import { freePort } from '../../test/support/free-port.mjs';
import { builtProgram, run, start, until } from '../support/program.mjs';
import { newFolder } from './data.mjs';
import { memory } from './measure.mjs';

/** An installation with default settings, but for `settle: 0s`. */
export async function newSite({ from = newFolder(), to = newFolder(), ...more } = {}) {
  const folder = newFolder();
  const port = await freePort();
  const config = join(folder, 'dropgate.yaml');
  const database = join(folder, 'state/dropgate.db');
  const watch = [{ name: 'inbox', path: from, settle: '0s' }];
  const defaults = { state: 'state', listen: `127.0.0.1:${port}`, watch, default: { send: `${to}/` } };
  const configure = (changes) => writeFileSync(config, JSON.stringify({ ...defaults, ...more, ...changes }, null, 1));
  configure({});

  function launch(...args) {
    const log = openSync(join(folder, 'output.log'), 'a');
    return start(process.execPath, [builtProgram, ...args, '-c', config], { stdio: ['ignore', log, log] });
  }
  const request = (path, headers) =>
    new Promise((resolve) => {
      get({ host: '127.0.0.1', port, path, headers }, async (response) => {
        resolve({ status: response.statusCode, body: Buffer.concat(await response.toArray()).toString() });
      }).on('error', () => resolve({}));
    });
  const failure = () => new Error(`dropgate failed:\n${readFileSync(join(folder, 'output.log'), 'utf8').slice(-3000)}`);

  return {
    folder,
    from,
    to,
    database,
    configure,
    launch,
    command: (...args) => run(process.execPath, [builtProgram, ...args, '-c', config]),
    async once() {
      if ((await launch('run', '--once').ended) !== 0) throw failure();
    },
    /** As `once`, and gives the most memory that it was seen to have had, in MB. */
    async peakOfOnce() {
      const { child, ended } = launch('run', '--once');
      let peak = 0;
      const looks = setInterval(() => {
        try {
          peak = memory(child.pid, 'VmHWM');
        } catch {
          // It has just ended.
        }
      }, 20);
      if ((await ended.finally(() => clearInterval(looks))) !== 0) throw failure();
      return peak;
    },
    async ready(agent) {
      await until(async () => !agent.running || (await request('/healthz')).status === 200, 'the start', {
        everyMs: 10,
      });
      if (!agent.running) throw failure();
      return agent;
    },
    start() {
      return this.ready(launch('run'));
    },
    async api(path) {
      const token = readFileSync(join(folder, 'state/token'), 'utf8').trim();
      const { status, body } = await request(`/api/v1${path}`, { authorization: `Bearer ${token}` });
      if (status !== 200) throw new Error(`GET ${path} gave ${status}: ${body}`);
      return JSON.parse(body);
    },
    /** Waits until this many deliveries are recorded in the store. */
    async recorded(count) {
      await until(() => existsSync(join(folder, 'state/token')), 'the store');
      const store = new DatabaseSync(database, { readOnly: true, timeout: 5000 });
      const total = store.prepare('SELECT sum(deliveries) AS count FROM hours');
      await until(() => total.get().count >= count, `${count} deliveries`, {
        everyMs: 10,
        deadlineMs: 3_600_000,
      }).finally(() => store.close());
    },
  };
}
