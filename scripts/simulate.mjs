// npm run simulate -- [--seeds N] [--first N] [--threads N] [--failures N] [--sabotage NAME]
// npm run simulate -- --seed N [--sabotage NAME]      replays one seed, with a trace
import { availableParallelism } from 'node:os';
import { parseArgs } from 'node:util';
import { sabotages } from '../test/simulation/sabotage.mjs';
import { startSimulation } from '../test/simulation/simulation.mjs';

const DEFAULTS = { seeds: 100_000, first: 1, threads: availableParallelism(), failures: 20, seed: undefined };

function readOptions() {
  const options = Object.fromEntries([...Object.keys(DEFAULTS), 'sabotage'].map((name) => [name, { type: 'string' }]));
  const { sabotage, ...numbers } = parseArgs({ options }).values;
  if (sabotage !== undefined && !Object.hasOwn(sabotages, sabotage)) {
    throw new Error(`--sabotage must be one of: ${Object.keys(sabotages).join(', ')}`);
  }
  for (const [name, text] of Object.entries(numbers)) {
    if (!/^[1-9]\d*$/.test(text)) throw new Error(`--${name} must be a whole number above 0, not "${text}"`);
    numbers[name] = Number(text);
  }
  return { ...DEFAULTS, ...numbers, sabotage };
}

async function replay(simulation, { seed, sabotage }) {
  const { trace, violation } = await simulation.replay(seed, sabotage);
  console.log(trace.join('\n'));
  console.log(violation ? `Seed ${seed} FAILED. ${violation.promise}: ${violation.detail}` : `Seed ${seed} passed.`);
  return !violation;
}

async function runMany(simulation, { first, seeds, sabotage, failures: mostFailures }) {
  const startedAt = performance.now();
  const onProgress = (report) => {
    if (report.seeds % 10_000 === 0) console.error(`${report.seeds} seeds, ${report.failures.length} failed`);
  };
  const report = await simulation.run({ first, seeds, sabotage, mostFailures, onProgress });
  for (const what of Object.keys(report.counts).sort())
    console.log(`${String(report.counts[what]).padStart(9)}  ${what}`);
  for (const { seed, promise, detail } of report.failures) console.log(`Seed ${seed} FAILED. ${promise}: ${detail}`);
  const seconds = ((performance.now() - startedAt) / 1000).toFixed(1);
  console.log(`${report.seeds} seeds in ${seconds} s; ${report.failures.length} failed.`);
  const [failure] = report.failures;
  if (failure)
    console.log(`Replay: npm run simulate -- --seed ${failure.seed}${sabotage ? ` --sabotage ${sabotage}` : ''}`);
  return !failure;
}

let options;
try {
  options = readOptions();
} catch (error) {
  console.error(error.message);
  process.exit(2);
}
const simulation = await startSimulation(options.seed ? 1 : options.threads);
const passed = await (options.seed ? replay : runMany)(simulation, options);
await simulation.stop();
process.exitCode = passed ? 0 : 1;
