import { readFileSync, statfsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { startMonitors } from '../../src/wiring/monitors.ts';
import { certificate } from '../notify/receivers.ts';
import { scratch } from '../support/scratch.ts';
import { until } from '../support/wait.ts';

const DAY = 86_400_000;

function start(first) {
  const base = { node: 'n1', state: scratch(), watch: [], api: {}, partners: {}, notify: {}, keys: {} };
  const events = [];
  let settings;
  let reads = 0;
  const set = ({ diskBelow = 0, ...more }) => {
    settings = { ...base, warn: { diskBelow, certificateMs: 30 * DAY }, ...more };
  };
  set(first);
  const monitors = startMonitors({
    settings: () => {
      reads++;
      return settings;
    },
    raise: (event) => events.push(event),
    onError: (error) => events.push(error),
  });
  onTestFinished(monitors.stop);
  /** Resolves after a whole pass with these settings. A pass reads them twice. */
  async function check(next) {
    set(next);
    const enough = reads + 4;
    await until(() => monitors.wake() ?? reads >= enough);
  }
  return { events, check, state: base.state };
}

it('raises DiskLow once for a disk, and again only after it has had room', async () => {
  const folder = scratch();
  const { blocks, bsize } = statfsSync(folder);
  const watch = [folder, join(folder, 'away')].map((path) => ({ name: 'in', location: { path } }));
  const low = { diskBelow: 2 * blocks * bsize, watch };
  const { events, check, state } = start(low);
  await check(low);
  await check(low);
  expect(events).toMatchObject([{ title: 'DiskLow', fault: true, fields: { path: state } }]);
  await check({ watch });
  await check(low);
  expect(events.map(({ title }) => title)).toEqual(['DiskLow', 'DiskRecovered', 'DiskLow']);
});

it('raises CertificateExpiring once for a chain by its first end, and for authorities by their last', async () => {
  const [soon, late] = [certificate(10).file, certificate(90).file];
  const both = join(scratch(), 'both.pem');
  writeFileSync(both, readFileSync(late, 'utf8') + readFileSync(soon, 'utf8'));
  const settings = {
    api: { tls: { cert: late } },
    partners: { bank: { ca: both }, depot: { ca: soon }, shop: { cert: both }, gone: { cert: `${both}.missing` } },
  };
  const { events, check } = start(settings);
  await check(settings);
  await check(settings);
  expect(events.map(({ title, fields }) => `${title} ${fields.setting}`)).toEqual([
    'CertificateExpiring partners.shop.cert',
    'CertificateExpiring partners.depot.ca',
  ]);
  expect(events[0].contents).toContain('expires in 10 days');
});
