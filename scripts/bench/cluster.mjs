import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import pg from 'pg';
import { startPostgres } from '../../test/support/postgres-server.mjs';
import { until } from '../support/program.mjs';
import { dropAll, newFolder, smallFiles, verify } from './data.mjs';
import { alternate, comparison, cpuMs, figure, median, takeTurns, timed } from './measure.mjs';
import { newSite } from './site.mjs';

const FILES = 10_000;
const PROCESSES = 160;
const RECORDS = 1_000_000;

async function withPostgres(work) {
  const postgres = await startPostgres();
  return work(postgres).finally(postgres.stop);
}

async function withClient(store, work) {
  const client = new pg.Client(store);
  await client.connect();
  return work(client).finally(() => client.end());
}

/** Gives a function that tells the CPU time which the server's processes have used since. */
function serverClock({ data }) {
  const [parent] = readFileSync(join(data, 'postmaster.pid'), 'utf8').split('\n');
  function times() {
    const pids = readFileSync(`/proc/${parent}/task/${parent}/children`, 'utf8').trim().split(' ');
    return new Map(
      pids.flatMap((pid) => {
        try {
          return [[pid, cpuMs(pid)]];
        } catch {
          return [];
        }
      }),
    );
  }
  const before = times();
  return () => [...times()].reduce((sum, [pid, ms]) => sum + ms - (before.get(pid) ?? 0), 0);
}

/** Drops files on running cores. Gives the time until all have ended, the cores' CPU time and the server's. */
async function dropOn(postgres, cores, count, settings) {
  const shared = { from: newFolder(), to: newFolder(), store: await postgres.newDatabase(), ...settings };
  const agents = [];
  for (let each = 0; each < cores; each++) agents.push(await (await newSite(shared)).start());
  const used = () => agents.reduce((sum, { child }) => sum + cpuMs(child.pid), 0);
  const source = smallFiles(count);
  const times = await withClient(shared.store, async (client) => {
    const ended = async () => (await client.query('SELECT sum(deliveries) FROM hours')).rows[0].sum >= count;
    const [before, serverUsed] = [used(), serverClock(postgres)];
    const time = await timed(() =>
      Promise.all([dropAll(source, shared.from), until(ended, 'the deliveries', { everyMs: 50 })]),
    );
    return { time, cpu: used() - before, server: serverUsed() };
  });
  await Promise.all(agents.map((agent) => agent.stop()));
  await verify(source, shared.to);
  return times;
}

export function cluster(runs) {
  return withPostgres(async (postgres) => {
    const floods = await takeTurns(
      runs,
      [1, 4].map((cores) => () => dropOn(postgres, cores, FILES)),
    );
    const of = (key) => floods.map((results) => median(results.map((result) => result[key])));
    const waiting = (cores) => async () => {
      const to = newFolder();
      return (await dropOn(postgres, cores, PROCESSES, { to, default: { run: 'sleep 0.5', send: `${to}/` } })).time;
    };
    return [
      comparison('10,000 small files, four cores on PostgreSQL', 'one core', of('time')),
      comparison("The same: the cores' CPU time", 'one core', of('cpu')),
      figure("PostgreSQL's CPU time for one small file", (of('server')[0] / FILES) * 1000, 'µs'),
      comparison(
        '160 Processes that each wait half a second, four cores',
        'one core',
        await alternate(runs, [1, 4].map(waiting)),
      ),
    ];
  });
}

/** 10,000 real deliveries, and 99 copies of their records under other names. */
export function clusterHistory() {
  return withPostgres(async (postgres) => {
    const store = await postgres.newDatabase();
    const site = await newSite({ from: smallFiles(FILES), store });
    await site.once();
    await withClient(store, async (client) => {
      const columns = (await client.query('SELECT * FROM entries LIMIT 0')).fields.map(({ name }) => name);
      const changed = {
        number: `number + ${FILES} * copy`,
        path: "path || '.' || copy",
        search: "search || '.' || copy",
      };
      await client.query(
        `INSERT INTO entries (${columns}) SELECT ${columns.map((name) => changed[name] ?? name)}
         FROM generate_series(1, ${RECORDS / FILES - 1}) AS copy, entries ORDER BY 1`,
      );
      await client.query('VACUUM ANALYZE entries');
    });
    site.configure({ watch: undefined, default: undefined });
    const agent = await site.start();
    await site.api('/status');
    const search = (name, found) => async () => {
      const askedAt = performance.now();
      assert.equal((await site.api(`/history?name=${name}`)).items.length, found);
      return performance.now() - askedAt;
    };
    const searches = await alternate(5, [
      search('file-4711.dat.42', 1),
      search('no-such-name', 0),
      search('file-47*1.dat', 11),
    ]);
    await agent.stop();
    return [
      figure(
        'A million history records on PostgreSQL: the slowest of three searches by name',
        Math.max(...searches),
        'ms',
      ),
    ];
  });
}
