import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import { bundleProduct } from './machine/product.mjs';

const SEEDS_AT_ONCE = 25;

/** Threads that run seeds on the present source. */
export async function startSimulation(threads = 1) {
  const workerData = { bundles: await bundleProduct() };
  const workers = Array.from(
    { length: threads },
    () =>
      new Worker(new URL('./worker.mjs', import.meta.url), {
        workerData,
        resourceLimits: { maxYoungGenerationSizeMb: 256 },
      }),
  );

  async function ask(worker, message) {
    worker.postMessage(message);
    const [results] = await once(worker, 'message');
    return results;
  }

  return {
    /** One seed, with a line for each call and each thing that happens to it. */
    replay: async (seed, sabotage) => (await ask(workers[0], { seeds: [seed], sabotage, traces: true }))[0],

    /** Gives the seeds that failed, and counts of what happened in all. */
    async run({ first = 1, seeds, sabotage, mostFailures = 20, onProgress }) {
      const report = { seeds: 0, failures: [], counts: {} };
      let next = first;
      async function work(worker) {
        while (next < first + seeds && report.failures.length < mostFailures) {
          const some = Array.from({ length: Math.min(SEEDS_AT_ONCE, first + seeds - next) }, () => next++);
          for (const { seed, violation, counts } of await ask(worker, { seeds: some, sabotage })) {
            report.seeds++;
            if (violation) report.failures.push({ seed, ...violation });
            for (const [what, count] of Object.entries(counts))
              report.counts[what] = (report.counts[what] ?? 0) + count;
          }
          onProgress?.(report);
        }
      }
      await Promise.all(workers.map(work));
      report.failures.sort((a, b) => a.seed - b.seed);
      return report;
    },

    stop: () => Promise.all(workers.map((worker) => worker.terminate())),
  };
}
