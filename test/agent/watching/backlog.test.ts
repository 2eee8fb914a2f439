import { expect, it } from 'vitest';
import { WaitingFiles } from '../../../src/agent/watching/waiting-files.ts';
import { until } from '../../support/wait.ts';
import { agentSite } from '../fake-core.ts';

const clock = { isOurs: true, grainMs: 0 };
const sightAt = (mtimeMs, more = {}) => ({ type: 'file', size: 1, mtimeMs, ctimeMs: 1, print: mtimeMs, ...more });

/** Found out of order, and ten share each time. */
function manyWaiting(count) {
  const waiting = new WaitingFiles(60_000);
  const nameOf = (rank) => String(rank).padStart(6, '0');
  for (let at = 0; at < count; at++) {
    const rank = (at * 7919) % count;
    waiting.observeOneOfMany(nameOf(rank), sightAt(Math.floor(rank / 10)), clock);
  }
  return { waiting, inOrder: Array.from({ length: count }, (_, rank) => nameOf(rank)) };
}

async function takeAll(waiting) {
  const taken = [];
  for await (const due of waiting.takeDue()) {
    for (const { path } of due) taken.push(path) && waiting.remove(path);
  }
  return taken;
}

it('gives each of many files once, oldest first, and none that has not settled', async () => {
  const { waiting, inOrder } = manyWaiting(20_000);
  waiting.observeOneOfMany('fresh', sightAt(0, { ctimeMs: Date.now() + 0.5 }), clock);
  expect([waiting.hasBacklog, waiting.size, [...waiting.all()].length]).toEqual([true, 20_001, 20_001]);
  expect(await takeAll(waiting)).toEqual(inOrder);
  expect([...waiting.all()].map(({ path }) => path)).toEqual(['fresh']);
});

it('keeps the order, and the backlog small in memory, however often the gatekeeper fails', async () => {
  const { waiting, inOrder } = manyWaiting(10_000);
  for (let tries = 0; tries < 100; tries++) {
    for await (const due of waiting.takeDue()) if (due.length > 0) break;
    waiting.postponeDue(performance.now() - 1, 'away');
  }
  expect(waiting.hasBacklog).toBe(true);
  expect(await takeAll(waiting)).toEqual(inOrder);
});

it('submits a large backlog once, though scans find it again while the gatekeeper is away', async () => {
  const names = Array.from({ length: 2600 }, (_, at) => `in/${at}`);
  const site = agentSite({ watch: { scanInterval: '20ms' } }, Object.fromEntries(names.map((name) => [name, 'x'])));
  site.core.away = true;
  const agent = await site.start();
  await agent.scanned();
  await until(() => agent.watchStatus().waitingCount === names.length);
  const submitted = [];
  site.core.answer = ({ path }) => void submitted.push(`in/${path}`);
  site.core.away = false;
  await until(() => site.core.accepted.length === names.length && agent.watchStatus().waitingCount === 0);
  expect(submitted.sort()).toEqual(names.sort());
});
