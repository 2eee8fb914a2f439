import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { builtProgram, run, until } from '../support/program.mjs';
import { dropAll, largeFile, remove, smallFiles, verify } from './data.mjs';
import { onceTime } from './local.mjs';
import { alternate, comparison, cpuMs, figure, memory, openFiles, timed } from './measure.mjs';
import { newSite } from './site.mjs';

/** It holds one of the scans that come once a minute. */
const IDLE_MS = 60_000;
const MILLION = 1_000_000;

export async function idle() {
  const site = await newSite();
  const agent = await site.start();
  await sleep(5000);
  const fresh = memory(agent.child.pid, 'VmRSS');
  writeFileSync(join(site.from, 'one.txt'), 'one');
  await site.recorded(1);
  await sleep(5000);
  const used = memory(agent.child.pid, 'VmRSS');
  await agent.stop();
  return [
    figure('Memory when idle, after the start', fresh, 'MB'),
    figure('Memory when idle, after a delivery', used, 'MB'),
  ];
}

/** Delivers `count` files while the API is asked for the status five times a second. */
async function underLoad(count, live) {
  const source = smallFiles(count);
  const site = await newSite(live ? {} : { from: source });
  let agent = live && (await site.start());
  // The first request loads the API, and is not counted.
  if (live) await site.api('/status');
  const seen = { slowest: 0, files: 0 };
  const time = await timed(async () => {
    if (!live) {
      agent = await site.start();
      await site.api('/status');
    }
    let working = true;
    const done = Promise.all([live && dropAll(source, site.from), site.recorded(count)]).finally(() => {
      working = false;
    });
    while (working) {
      const askedAt = performance.now();
      await site.api('/status');
      seen.slowest = Math.max(seen.slowest, performance.now() - askedAt);
      seen.files = Math.max(seen.files, openFiles(agent.child.pid));
      await Promise.race([sleep(200), done]);
    }
    await done;
  });
  const peak = memory(agent.child.pid, 'VmHWM');
  await agent.stop();
  await verify(source, site.to);
  return { site, time, peak, ...seen };
}

let backlogOf100000;
/** Several rows need it, or the store that it leaves. */
const largeBacklog = () => {
  backlogOf100000 ??= underLoad(100_000, false);
  return backlogOf100000;
};

export async function many() {
  const rows = [];
  for (const live of [false, true]) {
    const [few, all] = [await underLoad(10_000, live), await (live ? underLoad(100_000, live) : largeBacklog())];
    const work = `100,000 files as a ${live ? 'live flood' : 'backlog'}`;
    rows.push(
      comparison(work, '10,000 files', [few.time, all.time]),
      figure(`${work}: peak memory`, all.peak, 'MB'),
      figure(`${work}: most open files`, all.files, ''),
      figure(`${work}: slowest API answer`, all.slowest, 'ms'),
    );
  }
  return rows;
}

export async function million() {
  const [fewer, all] = [await largeBacklog(), await underLoad(MILLION, false)];
  const work = 'A million files as a backlog';
  return [
    comparison(work, '100,000 files', [fewer.time, all.time]),
    figure(`${work}: peak memory`, all.peak, 'MB'),
    figure(`${work}: slowest API answer`, all.slowest, 'ms'),
  ];
}

export async function kept() {
  const { site } = await largeBacklog();
  const startedAt = performance.now();
  const agent = await site.start();
  writeFileSync(join(site.from, 'new.txt'), 'new');
  await until(() => existsSync(join(site.to, 'new.txt')), 'the new file', { everyMs: 5 });
  const restartMs = performance.now() - startedAt;
  await sleep(3000);
  const before = cpuMs(agent.child.pid);
  await sleep(IDLE_MS);
  const percent = (100 * (cpuMs(agent.child.pid) - before)) / IDLE_MS;
  await agent.stop();
  await verify(site.from, site.to);
  for (const folder of [site.from, site.to]) remove(join(folder, 'new.txt'));
  return [
    figure('100,000 kept files: CPU when idle', percent, '%'),
    figure('100,000 kept files: from a restart until a new file is delivered', restartMs / 1000, 's'),
  ];
}

export async function huge() {
  const site = await newSite({ from: largeFile(5) });
  const agent = await site.start();
  await site.recorded(1);
  const peak = memory(agent.child.pid, 'VmHWM');
  await agent.stop();
  await verify(site.from, site.to);
  for (const folder of [site.from, site.to]) remove(folder);
  return [figure('One 5 GiB file: peak memory', peak, 'MB')];
}

export async function rules(runs) {
  const from = smallFiles(10_000);
  const criteria = [
    (n) => ({ name: `INV_${n}_*.csv` }),
    (n) => ({ name: `*.type${n}`, size: '> 1KB' }),
    (n) => ({ name: { contains: `customer${n}` } }),
    (n) => ({ name: { regex: `^report-${n}-[A-Z]+\\.pdf$` } }),
  ];
  const rule = (n) => ({ name: `rule ${n}`, when: criteria[n % criteria.length](n), send: `elsewhere/${n}/` });
  // No file matches any of them, so each file is tried against all.
  const withRules = (count) => () => onceTime(from, { rules: Array.from({ length: count }, (_, n) => rule(n)) });
  return [
    comparison('The backlog with 1,000 rules', 'with one', await alternate(runs, [withRules(1), withRules(1000)])),
  ];
}

export async function commands() {
  const site = await newSite();
  const agent = await site.start();
  const time = (work) => async () => {
    const startedAt = performance.now();
    await work();
    return performance.now() - startedAt;
  };
  const [bare, help, status] = await alternate(15, [
    time(() => run(process.execPath, ['-e', '0'])),
    time(() => run(process.execPath, [builtProgram, '--help'])),
    time(() => site.command('status')),
  ]);
  await agent.stop();
  return [
    comparison('`dropgate --help`', '`node -e 0`', [bare, help]),
    comparison('`dropgate status`', '`node -e 0`', [bare, status]),
  ];
}
