import { compile } from './machine/globals.mjs';
import { openDatabase } from './machine/store.mjs';
import { seededRandom } from './random.mjs';
import { sabotages } from './sabotage.mjs';
import { chooseScenario, configurationOf } from './scenario.mjs';
import { findLeftover, judgeEnd } from './world/verdict.mjs';
import { World } from './world/world.mjs';

const TICK_MS = 10;
const LONGEST_STORM_MS = 2000;
const SECOND_SWEEP_MS = 500;
const LONGEST_CALM_MS = 60_000;

/** Gives a function that runs one seed. Seeds must run one at a time, and none depends on those before it. */
export async function simulator(bundles) {
  const tools = compile(bundles.tools)();
  const loadProduct = compile(bundles.core);
  const sql = await openDatabase(tools);
  const configs = new Map();
  let world;
  process.on('unhandledRejection', (error) => {
    if (error?.message !== 'The program is dead') world.violate('bug', `Unhandled: ${error?.stack ?? error}`);
  });

  return async (seed, { sabotage, trace } = {}) => {
    // Errors are everyday here, and their stacks are costly. A replay shows them.
    Error.stackTraceLimit = trace ? 12 : 0;
    const random = seededRandom(seed);
    const scenario = chooseScenario(random);
    if (sabotages[sabotage]?.canShowIn(scenario) === false) return { seed, counts: { skipped: 1 } };
    const files = configurationOf(scenario);
    const text = JSON.stringify(files);
    if (!configs.has(text))
      configs.set(text, await tools.loadConfig('/site/dropgate.yaml', new Map(Object.entries(files))));
    trace?.(JSON.stringify({ ...scenario, troubles: [...scenario.troubles] }));
    world = new World({
      random,
      scenario,
      config: configs.get(text),
      loadProduct,
      sql,
      sabotage: sabotages[sabotage] ?? {},
      trace,
    });
    await world.store.empty();
    await live(world);
    for (const dropgate of world.dropgates) dropgate.die();
    await new Promise(setImmediate);
    for (const { state } of world.store.entries) world.count(state);
    for (const arrival of world.ledger.arrivals) {
      if (arrival.excuse && !world.ledger.isDelivered(arrival)) world.count(`not promised: ${arrival.excuse}`);
    }
    world.counts.arrivals = world.ledger.arrivals.length;
    return { seed, violation: world.violation, counts: world.counts };
  };
}

async function live(world) {
  const { clock, scenario, producer, ledger } = world;
  for (const { folder } of scenario.namesTaken ? ledger.targets : []) {
    folder.write(scenario.oneName ? 'all.dat' : 'file1.dat', ledger.add('an older file', 12, { isForeign: true }).text);
  }
  producer.act();
  world.start();
  tick(world);
  await runUntil(world, () => clock.now > LONGEST_STORM_MS || (producer.isDone && isQuiet(world)));
  world.calm();
  await settle(world);
  if (scenario.endsWithCut && !world.violation) {
    world.cutPower();
    await settle(world);
  }
  await sweep(world);
  // A partner that was down is tried again only after a while.
  if (findLeftover(world)) {
    const later = clock.now + SECOND_SWEEP_MS;
    await runUntil(world, () => clock.now > later && isQuiet(world));
    await sweep(world);
  }
  if (!world.violation) await judgeEnd(world);
}

function tick(world) {
  const { clock, random, producer, operator } = world;
  world.betweenCalls(0.05);
  if (random.chance(0.3)) producer.act();
  if (random.chance(0.3)) producer.overwriteWaiting();
  if (random.chance(0.3)) operator.answer();
  for (const dropgate of world.dropgates) dropgate.scan();
  world.ledger.check();
  clock.after(TICK_MS, () => tick(world));
}

async function settle(world) {
  const { clock, producer } = world;
  const deadline = clock.now + LONGEST_CALM_MS;
  // The second round finds the files whose claims the first has withdrawn.
  for (let round = 0; round < 2; round++) {
    for (const dropgate of world.dropgates) dropgate.forget();
    await runUntil(world, () => clock.now > deadline || (producer.isDone && isQuiet(world)));
  }
  if (clock.now > deadline) world.violate('stuck', 'The queue never came to rest');
}

/** What `run --once` does before it ends: temporary files that could not be removed earlier go now. */
async function sweep(world) {
  let left = world.dropgates.length;
  const deadline = world.clock.now + LONGEST_CALM_MS;
  for (const { core } of world.violation ? [] : world.dropgates) core.drain().then(() => left--);
  await runUntil(world, () => left === 0 || world.clock.now > deadline);
  if (left > 0) world.violate('stuck', 'The last sweep never ended');
}

async function runUntil(world, isOver) {
  while (!world.violation) {
    if (world.isPowerCut) await world.restorePower();
    else if (isOver()) return;
    else await world.clock.step();
  }
}

function isQuiet({ store, dropgates, operator, disk, partner, clock }) {
  const isHeld = store.entries.some(({ status }) => status === 'HE');
  const moves = ({ status, blocked, waits_for }) =>
    ['EX', 'WR', 'WC'].includes(status) || (status === 'WA' && !(blocked && isHeld)) || (status === 'HE' && waits_for);
  return (
    !store.entries.some(moves) &&
    !operator.isBusy &&
    operator.waiting.length === 0 &&
    !partner.isDown &&
    disk.mounts.every(({ state }) => state === 'mounted') &&
    dropgates.length > 0 &&
    dropgates.every((dropgate) => dropgate.isIdle && dropgate.pausedUntil <= clock.now)
  );
}
