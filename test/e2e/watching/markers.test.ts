import fs from 'node:fs';
import { expect, it } from 'vitest';
import { until } from '../../support/wait.ts';
import { watched } from './watched.ts';

it('tells a chmod of a kept file from a next file with the same size and date, which needs a new marker', async () => {
  const here = await watched({ watch: { marker: '{name}.done' } }, { 'in/a': 'one', 'in/b': 'one', next: 'two' });
  for (const name of ['in/a', 'in/b', 'next']) fs.utimesSync(here.path(name), 1, 1);
  here.write({ 'in/a.done': '', 'in/b.done': '' });
  await here.start();
  await until(async () => (await here.history()).filter(({ state }) => state === 'succeeded').length === 2);
  fs.chmodSync(here.path('in/a'), 0o600);
  fs.renameSync(here.path('next'), here.path('in/b'));
  await here.waits('b', 'marker');
  await until(async () => (await here.watchStatus()).waitingCount === 1);
  here.write({ 'in/b.done': 'again' });
  await here.consumer.got(3);
  expect([here.consumer.texts('a'), here.consumer.texts('b')]).toEqual([['one'], ['one', 'two']]);
});
