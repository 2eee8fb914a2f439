import { chmodSync, symlinkSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { startConsumer } from '../support/consumer.ts';
import { site } from '../support/program.ts';
import { until } from '../support/wait.ts';

const withProcess = (text, rule, files) =>
  site(
    { default: { process: 'p.cdp', args: '&F=%FA_FILE_FOUND.', ...rule } },
    { 'p.cdp': `p process\n${text}`, ...files },
  );
const states = async (place) => (await place.json(['history'])).map(({ state }) => state).reverse();
const once = async (place) => (await place.run(['run', '--once'])).code;

describe('a Process', () => {
  it('may rework its file in place before it copies it, and the result goes once', async () => {
    const text = 's1 run task sysopts="echo more >> &F; sleep 0.3"\ns2 copy from (file=&F) to (file=out/)';
    const place = await withProcess(text);
    const consumer = startConsumer(place.path('out'));
    const agent = await place.start();
    place.write({ 'in/a.txt': 'text\n' });
    await consumer.got('a.txt');
    await until(async () => (await place.json(['queue'])).length === 0);
    await agent.stop();
    await once(place);
    expect(consumer.texts('a.txt')).toEqual(['text\nmore\n']);
  });

  it('does not take a newer file for the one that it has copied', async () => {
    const text =
      's1 copy from (file=&F) to (file=out/ disp=mod)\ns2 run task sysopts="test -e again || echo second > &F; touch again"';
    const place = await withProcess(text, { onSuccess: 'delete' }, { 'in/a.txt': 'first\n' });
    await once(place);
    await once(place);
    expect([place.read('out/a.txt'), place.list('in'), await states(place)]).toEqual([
      'first\nsecond\n',
      [],
      ['succeeded', 'succeeded'],
    ]);
  });
});

describe('a retry', () => {
  it('brings a file back from onFailure, and repeats only the target that failed', async () => {
    const rule = {
      send: ['out/', 'second/'],
      ifExists: 'fail',
      onFailure: { move: 'failed/' },
      onSuccess: { move: 'sent/' },
    };
    const place = await site({ default: rule }, { 'in/a': 'data', 'second/a': 'in the way' });
    const consumer = startConsumer(place.path('out'));
    expect([await once(place), place.list('failed')]).toEqual([1, ['a']]);
    const second = startConsumer(place.path('second'));
    await second.got('a');
    await place.run(['retry', '1']);
    expect([await once(place), await states(place)]).toEqual([0, ['succeeded']]);
    expect([consumer.texts('a'), second.texts('a')]).toEqual([['data'], ['in the way', 'data']]);
    expect(['in', 'failed', 'sent'].map(place.list)).toEqual([[], [], ['a']]);
  });
});

it('tries onSuccess again while its folder is in the way, without sending again', async () => {
  const place = await site({ default: { send: 'out/', onSuccess: { move: 'archive/sent/' } } });
  const consumer = startConsumer(place.path('out'));
  const agent = await place.start();
  symlinkSync('mount', place.path('archive'));
  place.write({ 'in/a': 'data' });
  await agent.logged('tries again');
  chmodSync(place.path('in/a'), 0o600);
  place.write({ 'mount/': '' });
  await until(() => place.has('archive/sent/a'));
  await agent.stop();
  expect([consumer.texts('a'), place.list('in'), await states(place)]).toEqual([['data'], [], ['succeeded']]);
});

it('refuses to write a file over itself through a link, which would never end', async () => {
  const watch = [{ name: 'inbox', path: 'in', settle: '0s', recursive: true }];
  const place = await site({ watch }, { 'in/east/a': 'data' });
  symlinkSync('../in/east', place.path('out/east'));
  expect(await once(place)).toBe(1);
  expect(await place.json(['history'])).toMatchObject([{ error: expect.stringContaining('the watched file itself') }]);
});

it('does not send a kept file again after its history is pruned', async () => {
  const place = await site({ history: { keep: '1s' } }, { 'in/a': 'data' });
  const consumer = startConsumer(place.path('out'));
  const agent = await place.start();
  await agent.logged('Pruned 1 old record');
  await agent.stop();
  chmodSync(place.path('in/a'), 0o600);
  expect([await once(place), consumer.texts('a'), await states(place)]).toEqual([0, ['data'], []]);
});
