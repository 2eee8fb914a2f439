import { parentPort, workerData } from 'node:worker_threads';
import { simulator } from './simulator.mjs';

// memfs asks for these at every new file, and each is a system call.
Object.assign(process, { getuid: () => 0, getgid: () => 0 });

const runSeed = await simulator(workerData.bundles);

parentPort.on('message', async ({ seeds, sabotage, traces }) => {
  const results = [];
  for (const seed of seeds) {
    const trace = traces ? [] : undefined;
    results.push({ ...(await runSeed(seed, { sabotage, trace: trace && ((line) => trace.push(line)) })), trace });
  }
  parentPort.postMessage(results);
});
