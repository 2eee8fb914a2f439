import { closeSync, mkdirSync, openSync, renameSync, rmSync, writeSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { until } from '../support/wait.ts';
import { queueSite } from './queue-site.ts';

// A file stands where the folder `away` should be, so that deliveries there wait.
const blocked = { away: '' };
const unblock = (place) => rmSync(place.path('away'));
const inCustody = (place, count) => until(async () => (await place.operations.custody({})).items.length === count);
const titles = async (place) => (await place.operations.events({})).items.map(({ title }) => title);

describe('a file whose name is written over while it waits', () => {
  it('is delivered and archived in each version, in order', async () => {
    const rule = { send: 'away/all.csv', ifExists: 'append', onSuccess: { move: 'sent/' } };
    const place = await queueSite({ default: rule }, blocked);
    await place.start();
    const days = ['monday\n', 'tuesday\n', 'wednesday\n'];
    for (const [index, day] of days.entries()) {
      place.write({ 'next.csv': day });
      renameSync(place.path('next.csv'), place.path('in/pay.csv'));
      await inCustody(place, index + 1);
    }
    unblock(place);
    await place.reaches(3, 'succeeded');
    expect(place.read('away/all.csv')).toBe(days.join(''));
    expect(
      place
        .list('sent')
        .map((name) => place.read(`sent/${name}`))
        .sort(),
    ).toEqual(days);
    expect([place.list('in'), await titles(place)]).toEqual([[], []]);
    await inCustody(place, 0);
  });

  it('is the one that the commands of a held Process are given', async () => {
    const text = 'p process hold=yes\nrun task sysopts="cat &F >> ran"\ncopy from (file=&F) to (file=out/)\npend';
    const settings = { default: { process: 'p.cdp', args: '&F=%FA_FILE_FOUND.' } };
    const place = await queueSite(settings, { 'p.cdp': text, 'in/pay.csv': 'monday\n' });
    await place.start();
    await inCustody(place, 1);
    place.write({ 'in/pay.csv': 'tuesday\n' });
    await place.succeeds('release', 1);
    await place.reaches(1, 'succeeded');
    expect([place.ran(), place.read('out/pay.csv'), place.read('in/pay.csv')]).toEqual([
      ['monday'],
      'monday\n',
      'tuesday\n',
    ]);
  });

  it('is not mistaken for the work of an earlier command', async () => {
    const text = 'p process\nrun task sysopts="grep -q END &F"\ncopy from (file=&F) to (file=away/a.csv)\npend';
    const settings = { default: { process: 'p.cdp', args: '&F=%FA_FILE_FOUND.' } };
    const place = await queueSite(settings, { ...blocked, 'p.cdp': text, 'in/a.csv': 'one\nEND\n' });
    await place.start();
    await inCustody(place, 1);
    const writer = openSync(place.path('in/a.csv'), 'w');
    writeSync(writer, 'half');
    unblock(place);
    await place.reaches(1, 'succeeded');
    expect(place.read('away/a.csv')).toBe('one\nEND\n');
    closeSync(writer);
  });

  it('raises an event if custody had no room for it', async () => {
    const place = await queueSite(
      { default: { send: 'away/' }, custody: { maxSize: '3' } },
      { ...blocked, 'in/a': 'monday' },
    );
    await place.start();
    await until(async () => (await titles(place)).includes('CustodyFull'));
    place.write({ 'in/a': 'tuesday' });
    await place.reaches(1, 'superseded');
    expect(await titles(place)).toContain('FileSuperseded');
  });
});

describe('a file that waits', () => {
  const slowly = { retry: { short: { wait: '1h' } } };

  it('is not sent once someone has deleted it, but can be had back', async () => {
    const place = await queueSite({ ...slowly, default: { send: 'away/' } }, { ...blocked, 'in/a': 'monday' });
    await place.run(['run', '--once']);
    rmSync(place.path('in/a'));
    unblock(place);
    await place.succeeds('retry', 1);
    await place.run(['run', '--once']);
    expect([(await place.operations.entry(1)).state, place.has('away/a')]).toEqual(['gone', false]);
    expect(await place.succeeds('custody', 'get', 1, '-')).toBe('monday');
    await place.succeeds('custody', 'drop', 1);
    await place.run(['run', '--once']);
    expect(place.list('state/custody')).toEqual([]);
  });

  it('follows its watch to another folder', async () => {
    const settings = (path) => ({
      ...slowly,
      watch: [{ name: 'inbox', path, settle: '0s' }],
      default: { send: 'away/', onSuccess: { move: `${path}/sent/` } },
    });
    const place = await queueSite(settings('in'), { ...blocked, 'in/a': 'monday' });
    await place.run(['run', '--once']);
    mkdirSync(place.path('new'));
    renameSync(place.path('in'), place.path('new/in'));
    place.configure(settings('new/in'));
    unblock(place);
    await place.succeeds('retry', 1);
    await place.succeeds('run', '--once');
    expect([place.read('away/a'), place.list('new/in/sent'), place.has('in')]).toEqual(['monday', ['a'], false]);
    expect((await place.operations.history({})).items).toHaveLength(1);
  });
});
