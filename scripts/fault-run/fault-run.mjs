import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { freePort } from '../../test/support/free-port.mjs';
import { run, scratchFolder, start, until } from '../support/program.mjs';
import { consumer, judge, producer, seeded } from './files.mjs';

const AGENTS = 3;
/** Short, so that many pauses outlast it and the paused one wakes beside its successor. */
const LEASE_MS = 1000;

async function writeSite(site, store) {
  for (const folder of ['in', 'out', 'sent']) mkdirSync(join(site, folder));
  writeFileSync(join(site, 'copy.cdp'), 'deliver process\nstep1 copy from (file=&F) to (file=out/&N disp=new)\npend\n');
  const args = '&F=%FA_FILE_FOUND. &N=%FA_NOT_PATH.';
  const rule = (name, keys) => ({ name, when: { name: `${name}-*.dat` }, ...keys });
  const [archive, trigger] = [{ move: 'sent/' }, '{name}.done'];
  const settings = {
    state: 'state',
    store,
    listen: `127.0.0.1:${await freePort()}`,
    queue: { lease: `${LEASE_MS}ms`, checkpoint: '1MB' },
    retry: { short: { wait: '200ms', attempts: 1000 } },
    watch: [{ name: 'inbox', path: 'in', settle: '0s' }],
    rules: [
      rule('delete', { send: 'out/', onSuccess: 'delete' }),
      rule('archive', { send: 'out/', onSuccess: archive }),
      rule('process', { process: 'copy.cdp', args, onSuccess: 'delete' }),
      rule('move', { move: 'out/' }),
      rule('trigger', { verify: { header: '^HDR', unique: true }, send: 'out/', trigger, onSuccess: 'delete' }),
      rule('set', { with: ['{stem}.xml'], send: 'out/', trigger, onSuccess: archive }),
      rule('gzip', { transform: ['gzip'], send: 'out/', trigger, onSuccess: 'delete' }),
    ],
    default: { send: 'out/' },
  };
  writeFileSync(join(site, 'dropgate.yaml'), JSON.stringify(settings, null, 2));
  return join(site, 'dropgate.yaml');
}

/**
 * Three real agents watch one folder. After each burst of files, one of those that deliver is killed or paused.
 * `store` is a PostgreSQL URL, or undefined for SQLite. The folder is kept if anything went wrong.
 */
export async function faultRun({ program, store, files, faults, seed }) {
  const site = scratchFolder('faults');
  const config = await writeSite(site, store);
  const command = (...args) => [program, ...args, '-c', config];
  const source = producer(join(site, 'in'), seeded(seed));
  const sink = consumer(join(site, 'out'), join(site, 'hand'));
  const random = seeded(seed + 1);
  const counts = { kills: 0, pauses: 0 };
  const wakings = [];

  function startAgent() {
    const agent = start(process.execPath, command('run'), {
      onOutput(text) {
        writeFileSync(join(site, 'agents.log'), text, { flag: 'a' });
        agent.ready ||= text.includes('dropgate is ready');
        const role = [...text.matchAll(/"role":"(\w+)"/g)].at(-1)?.[1];
        if (role) agent.delivers = role !== 'standby';
      },
    });
    return agent;
  }
  const agents = Array.from({ length: AGENTS }, startAgent);
  const workers = () => {
    const broken = agents.find(({ running }) => !running);
    if (broken) throw new Error(`An agent ended by itself:\n${broken.output}`);
    return agents.filter(({ ready, delivers, paused }) => ready && delivers && !paused);
  };

  try {
    for (let fault = 1; fault <= faults; fault++) {
      const victims = await until(() => workers().length > 0 && workers(), 'an agent that delivers');
      const victim = victims[Math.floor(random() * victims.length)];
      const before = sink.taken.length;
      source.drop(Math.round((files * fault) / faults) - source.arrivals);
      // Half the faults come just as files appear, which is between a rename and its record.
      if (random() < 0.5) await sleep(random() * 150);
      else await until(() => sink.taken.length > before, 'a delivery', { everyMs: 1 });
      if (random() < 0.7) {
        counts.kills++;
        await victim.stop('SIGKILL');
        agents[agents.indexOf(victim)] = startAgent();
      } else {
        counts.pauses++;
        victim.paused = victim.child.kill('SIGSTOP');
        const wake = () => {
          victim.paused = !victim.child.kill('SIGCONT');
        };
        wakings.push(sleep(random() * 3 * LEASE_MS).then(wake));
      }
    }
    await Promise.all(wakings);
    const json = async (...args) => JSON.parse(await run(process.execPath, command(...args, '--json')));
    const allCame = () => workers() && sink.names.size >= source.expected.size;
    // A file that is lost never comes: it is counted below.
    await until(allCame, 'all files', { deadlineMs: 90_000 }).catch(() => {});
    const isAtRest = async () => (await json('queue')).every(({ status }) => status === 'HE');
    await until(isAtRest, 'an empty queue', { deadlineMs: 60_000 });
    await until(() => agents.every(({ ready }) => ready), 'three agents');
    await Promise.all(agents.map((agent) => agent.stop()));
    const heldForAnOperator = (await json('queue')).length;
    // One more start must find nothing to send.
    if (heldForAnOperator === 0) await run(process.execPath, command('run', '--once'));
    sink.take();
    sink.stop();
    const history = await json('history');
    const wrong = {
      ...judge(site, source, sink),
      notRecordedOnce: Math.abs(history.filter(({ state }) => state === 'succeeded').length - files),
      heldForAnOperator,
      failed: history.filter(({ state }) => state === 'failed').length,
    };
    const interrupted = history.filter(({ notes }) => notes.some(({ kind }) => kind === 'interrupted')).length;
    const assumed = history.filter(({ steps }) => steps.some(({ proof }) => proof === 'assumed')).length;
    const passed = Object.values(wrong).every((count) => count === 0);
    if (passed) rmSync(site, { recursive: true });
    return { passed, files, ...counts, interrupted, assumed, wrong, site: passed ? undefined : site };
  } finally {
    sink.stop();
    await Promise.all(agents.map((agent) => agent.stop('SIGKILL')));
  }
}
