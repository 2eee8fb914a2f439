import pg from 'pg';
import { startPostgres } from '../../test/support/postgres-server.mjs';
import { until } from '../support/program.mjs';
import { dropAll, newFolder, smallFiles, verify } from './data.mjs';
import { cpuMs, duration, median, takeTurns, timed } from './measure.mjs';
import { newSite } from './site.mjs';

const FILES = 10_000;
const SIZES = [1, 2, 4];

const PROGRESS = `SELECT sum(deliveries) AS deliveries,
  EXISTS (SELECT 1 FROM pg_locks WHERE locktype = 'advisory' AND granted) AS locked FROM hours`;

/** Gives the time, the dropgates' CPU time, and for how long the store's lock was held, as far as samples tell. */
async function floodTimes(postgres, cores) {
  const shared = { from: newFolder(), to: newFolder(), store: await postgres.newDatabase() };
  const agents = [];
  for (let each = 0; each < cores; each++) agents.push(await (await newSite(shared)).start());
  const client = new pg.Client(shared.store);
  await client.connect();
  const locked = [];
  async function delivered() {
    const [row] = (await client.query(PROGRESS)).rows;
    locked.push(row.locked);
    return row.deliveries >= FILES;
  }
  const used = () => agents.reduce((sum, { child }) => sum + cpuMs(child.pid), 0);
  const source = smallFiles(FILES);
  const before = used();
  const time = await timed(() =>
    Promise.all([dropAll(source, shared.from), until(delivered, 'the deliveries', { everyMs: 50 })]),
  );
  const cpu = used() - before;
  await Promise.all([client.end(), ...agents.map((agent) => agent.stop())]);
  await verify(source, shared.to);
  return [time, cpu, (time * locked.filter(Boolean).length) / locked.length];
}

export async function cluster(runs) {
  const postgres = await startPostgres();
  const sides = SIZES.map((cores) => () => floodTimes(postgres, cores));
  const results = await takeTurns(runs, sides).finally(postgres.stop);
  return SIZES.map((cores, index) => {
    const [time, cpu, lock] = [0, 1, 2].map((at) => duration(median(results[index].map((times) => times[at]))));
    return {
      work: `10,000 files dropped on ${cores} sharing PostgreSQL`,
      measured: `${time}; their CPU time ${cpu}; lock held ${lock}`,
    };
  });
}
