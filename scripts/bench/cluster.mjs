import pg from 'pg';
import { startPostgres } from '../../test/support/postgres-server.mjs';
import { until } from '../support/program.mjs';
import { dropAll, newFolder, smallFiles, verify } from './data.mjs';
import { alternate, cpuMs, duration, timed } from './measure.mjs';
import { newSite } from './site.mjs';

const FILES = 10_000;
const SIZES = [1, 2, 4];

async function floodTime(postgres, cores, cpu) {
  const shared = { from: newFolder(), to: newFolder(), store: await postgres.newDatabase() };
  const agents = [];
  for (let each = 0; each < cores; each++) agents.push(await (await newSite(shared)).start());
  const client = new pg.Client(shared.store);
  await client.connect();
  const delivered = async () => (await client.query('SELECT sum(deliveries) FROM hours')).rows[0].sum >= FILES;
  const used = () => agents.reduce((sum, { child }) => sum + cpuMs(child.pid), 0);
  const source = smallFiles(FILES);
  const before = used();
  const time = await timed(() =>
    Promise.all([dropAll(source, shared.from), until(delivered, 'the deliveries', { everyMs: 50 })]),
  );
  cpu.set(cores, used() - before);
  await Promise.all([client.end(), ...agents.map((agent) => agent.stop())]);
  await verify(source, shared.to);
  return time;
}

export async function cluster(runs) {
  const postgres = await startPostgres();
  const cpu = new Map();
  const sides = SIZES.map((cores) => () => floodTime(postgres, cores, cpu));
  const times = await alternate(runs, sides).finally(postgres.stop);
  return SIZES.map((cores, index) => ({
    work: `10,000 files dropped on ${cores} sharing PostgreSQL`,
    measured: `${duration(times[index])}; their CPU time ${duration(cpu.get(cores))}`,
  }));
}
