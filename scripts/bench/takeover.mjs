import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { until } from '../support/program.mjs';
import { verify } from './data.mjs';
import { figure } from './measure.mjs';
import { newSite } from './site.mjs';

/** From the signal until the standby has delivered a file that was dropped just after it. */
async function takeoverTime(signal, waitMs) {
  const site = await newSite();
  const gatekeeper = await site.start();
  const standby = site.launch('run');
  await until(async () => (await site.api('/status')).members.length === 2, 'the standby');
  await sleep(waitMs);
  const signalledAt = performance.now();
  gatekeeper.child.kill(signal);
  writeFileSync(join(site.from, 'one.txt'), 'one');
  await until(() => existsSync(join(site.to, 'one.txt')), 'the takeover', { everyMs: 5, deadlineMs: 60_000 });
  const time = performance.now() - signalledAt;
  await Promise.all([gatekeeper.stop('SIGKILL'), standby.stop()]);
  await verify(site.from, site.to);
  return time;
}

export async function takeover(runs) {
  const rows = [];
  for (const [signal, fate] of Object.entries({ SIGKILL: 'killed', SIGSTOP: 'paused' })) {
    let slowest = 0;
    // The waits spread the signals over the second between two renewals of the lease.
    for (let run = 0; run < runs; run++) slowest = Math.max(slowest, await takeoverTime(signal, (1000 * run) / runs));
    rows.push(figure(`Slowest takeover from a ${fate} gatekeeper`, slowest / 1000, 's'));
  }
  return rows;
}
