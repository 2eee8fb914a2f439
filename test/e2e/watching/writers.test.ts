import fs from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, it } from 'vitest';
import { watched } from './watched.ts';

it('delivers a file once and whole after its writer closes it, though the writer stalls or sets the size first', async () => {
  const here = await watched({ watch: { settle: '50ms' } });
  await here.start();
  const [stalled, sized] = ['stalled', 'sized'].map((name) => fs.openSync(here.path('in', name), 'w'));
  fs.writeSync(stalled, 'first ');
  fs.ftruncateSync(sized, 12);
  fs.writeSync(sized, 'first ');
  await here.probe();
  await here.waits('sized', 'writer');
  for (const fd of [stalled, sized]) fs.writeSync(fd, 'second');
  await here.probe();
  expect(here.delivered()).toEqual([]);
  for (const fd of [stalled, sized]) fs.closeSync(fd);
  await Promise.all(['stalled', 'sized'].map(here.consumer.got));
  expect(await here.finish()).toHaveLength(2);
  expect(['stalled', 'sized'].map(here.consumer.texts)).toEqual([['first second'], ['first second']]);
});

it('waits for a file that was being written when the agent started', async () => {
  const here = await watched();
  const fd = fs.openSync(here.path('in/a'), 'w');
  fs.writeSync(fd, 'first ');
  await here.start();
  await here.probe();
  fs.writeSync(fd, 'second');
  fs.closeSync(fd);
  await here.consumer.got('a');
  expect(await here.finish()).toEqual(['a succeeded']);
  expect(here.consumer.texts('a')).toEqual(['first second']);
});

it('delivers a file once and whole that is closed after each page, with gaps shorter than settle', async () => {
  const here = await watched({ watch: { settle: '1500ms' } });
  await here.start();
  const pages = Array.from({ length: 20 }, (_, page) => `page ${page}\n`);
  // In all it takes longer than settle.
  for (const page of pages) {
    fs.appendFileSync(here.path('in/scan.pdf'), page);
    await sleep(90);
  }
  expect(await here.finish()).toEqual(['scan.pdf succeeded']);
  expect(here.consumer.texts('scan.pdf')).toEqual([pages.join('')]);
});

it('delivers only the final name of an upload that stalls under a temporary one', async () => {
  const here = await watched();
  await here.start();
  const uploads = { 'a.csv.filepart': 'a.csv', '.b.csv.Xy12Ab': 'b.csv' };
  for (const name of Object.keys(uploads)) fs.writeFileSync(here.path('in', name), 'first ');
  await here.probe();
  for (const [name, final] of Object.entries(uploads)) {
    fs.appendFileSync(here.path('in', name), 'second');
    fs.renameSync(here.path('in', name), here.path('in', final));
  }
  expect((await here.finish()).sort()).toEqual(['a.csv succeeded', 'b.csv succeeded']);
  expect(here.delivered().map(here.consumer.texts)).toEqual([['first second'], ['first second']]);
  expect(await here.titles()).toEqual([]);
});
