import { execFileSync, spawnSync } from 'node:child_process';
import { rmSync } from 'node:fs';
import { expect } from 'vitest';
import { startConsumer } from '../../support/consumer.ts';
import { site } from '../../support/program.ts';
import { until } from '../../support/wait.ts';

/** Runs a program as root of its own mounts and kernel limits, which end with it. */
export const isolated = (setUp) => ['unshare', '-Urm', 'sh', '-c', `${setUp} && exec "$@"`, 'sh'];
export const canIsolate = spawnSync('unshare', ['-Urm', 'mount', '-t', 'tmpfs', 'none', '/tmp']).status === 0;
export const inside = (agent, ...command) =>
  execFileSync('nsenter', ['-t', String(agent.child.pid), '-U', '-m', '--preserve-credentials', ...command]);

/** Makes file permissions count for root too. */
export const unprivileged =
  process.getuid() === 0 ? ['setpriv', '--inh-caps=-all', '--bounding-set=-dac_override,-dac_read_search'] : [];

/**
 * A site with a consumer on out/. No scan comes by the clock unless `watch` asks for it, so what a test waits for
 * has to be noticed in another way.
 */
export async function watched({ watch, ...settings } = {}, files = {}) {
  const inbox = { name: 'inbox', path: 'in', settle: '0s', scanInterval: '1h', ...watch };
  const here = await site({ warn: { diskBelow: 0 }, watch: [inbox], ...settings }, files);
  const consumer = startConsumer(here.path('out'));
  let probes = 0;
  const isProbe = (path) => /^probe-\d+$/.test(path);
  let agent;
  let lastEvents;

  /** What the command of that name prints. A running agent's API tells the same, far more cheaply. */
  async function ask(what) {
    if (agent?.child.exitCode !== null) return here.json([what]);
    const headers = { authorization: `Bearer ${here.read(`${settings.state ?? 'state'}/token`).trim()}` };
    const reply = await (await fetch(`${here.url}/api/v1/${what}`, { headers })).json();
    return reply.items ?? reply;
  }

  const history = async () => (await ask('history')).filter(({ path }) => !isProbe(path)).reverse();
  const watchStatus = async () => (await ask('status')).members[0].watches[0];

  /** Sends a file all the way through. What the agent was going to do before, it has then done. */
  async function probe() {
    const name = `probe-${probes++}`;
    here.write({ [`in/${name}`]: name });
    await consumer.got(name);
  }

  return {
    ...here,
    async start(options) {
      agent = await here.start(options);
      return agent;
    },
    consumer,
    history,
    watchStatus,
    probe,
    remove: (name) => rmSync(here.path(name), { recursive: true }),
    delivered: () => consumer.paths().filter((path) => !isProbe(path)),
    titles: async () => (lastEvents ?? (await ask('events'))).map(({ title }) => title).reverse(),
    waits: (name, waitsFor) =>
      until(async () => (await watchStatus()).waiting.some((one) => one.path === name && one.waitsFor === waitsFor)),
    /** Stops the agent once its queue is empty, and gives each arrival as "path state". */
    async finish() {
      await probe();
      const entries = await until(async () => {
        const all = await history();
        return all.every(({ status }) => status === undefined) && all;
      });
      lastEvents = await ask('events');
      expect((await agent.stop()).code, agent.output()).toBe(0);
      expect(consumer.temporary()).toEqual([]);
      return entries.map(({ path, state }) => `${path} ${state}`);
    },
  };
}
