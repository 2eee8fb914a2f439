import { parentPort, workerData } from 'node:worker_threads';
import { simulator } from './simulator.mjs';

const runSeed = await simulator(workerData.bundles);

parentPort.on('message', async ({ seeds, sabotage, traces }) => {
  const results = [];
  for (const seed of seeds) {
    const trace = traces ? [] : undefined;
    results.push({ ...(await runSeed(seed, { sabotage, trace: trace && ((line) => trace.push(line)) })), trace });
  }
  parentPort.postMessage(results);
});
