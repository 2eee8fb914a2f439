import { fileURLToPath } from 'node:url';
import { gunzipSync } from 'node:zlib';
import { expect, it } from 'vitest';
import { startConsumer } from '../support/consumer.ts';
import { hoursOn, ruleSite, zipped } from './steps-site.ts';

const preload = fileURLToPath(new URL('../support/kill-at.cjs', import.meta.url));
const striking = (moment) => ({ env: { KILL_AT: moment, NODE_OPTIONS: `--require "${preload}"` } });

const SET = {
  when: { name: '*.csv' },
  with: '{stem}.xml',
  verify: { unique: true },
  run: 'echo ran >> log',
  transform: 'gzip',
  send: 'out/',
  trigger: '{name}.done',
  onSuccess: { move: 'sent/', keep: '1h' },
};
const ORDER = ['a.xml.gz', 'a.csv.gz', 'a.csv.gz.done'];

it.each([
  ['while it is transformed', 'before renameSync >.*/custody/.*/a.csv.gz', 0],
  ['after the companion is published', 'after renameSync >.*/out/a.xml.gz', 1],
  ['before the main file is published', 'before renameSync >.*/out/a.csv.gz$', 1],
  ['between the data and its trigger', 'after renameSync >.*/out/a.csv.gz$', 2],
  ['after the trigger is published', 'after renameSync >.*/out/a.csv.gz.done', 3],
  ['between the retiring of its files', 'before renameSync /in/a.csv>', 3],
])('a kill %s leaves one delivery of a set, in order', async (_, moment, published) => {
  const s = await ruleSite(SET, { 'in/a.csv': 'main', 'in/a.xml': 'companion' });
  const consumer = startConsumer(s.path('out'));
  expect((await s.once(striking(moment))).signal).toBe('SIGKILL');
  expect(consumer.paths()).toEqual(ORDER.slice(0, published).sort());
  expect((await s.once()).code).toBe(0);
  expect([consumer.paths(), consumer.temporary()]).toEqual([ORDER.toSorted(), []]);
  expect(String(gunzipSync(consumer.taken.find(({ path }) => path === 'a.csv.gz').content))).toBe('main');
  expect([s.read('log'), s.list('in'), s.list('sent')]).toEqual(['ran\n', [], ['a.csv', 'a.xml']]);
  await s.once(hoursOn(2));
  expect(s.list('sent')).toEqual([]);
});

it.skipIf(!zipped)('a kill among the members of an archive leaves one delivery of each', async () => {
  const members = Object.fromEntries(Array.from({ length: 50 }, (_, at) => [`m${at}`, `text ${at}`]));
  const s = await ruleSite(
    { transform: 'unzip', move: 'out/', ifExists: 'fail', trigger: 'READY' },
    { 'in/a.zip': zipped(members) },
  );
  const consumer = startConsumer(s.path('out'));
  expect((await s.once(striking('after openSync /out/.dropgate-'))).signal).toBe('SIGKILL');
  expect((await s.once(striking('before renameSync >.*/out/READY'))).signal).toBe('SIGKILL');
  expect(consumer.paths()).toEqual(Object.keys(members).sort());
  expect((await s.once()).code).toBe(0);
  expect([consumer.paths(), consumer.temporary()]).toEqual([['READY', ...Object.keys(members)].sort(), []]);
});
