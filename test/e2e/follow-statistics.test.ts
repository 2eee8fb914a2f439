import { describe, expect, it } from 'vitest';
import { launch } from '../support/program.ts';
import { until } from '../support/wait.ts';
import { queueSite } from './queue-site.ts';

function follow(place, ...flags) {
  const follower = launch(['statistics', '--follow', '--json', ...flags, '-c', place.config]);
  const records = () =>
    follower.stdout
      .split('\n')
      .slice(0, -1)
      .map((line) => JSON.parse(line));
  const ended = (count) => until(() => records().filter(({ id }) => id === 'PRED').length === count, follower.output);
  return { ...follower, records, ended };
}

describe('statistics --follow', () => {
  it('hands over each record once, and goes on from a position', async () => {
    const place = await queueSite({ retry: { short: { wait: '1h' } } }, { 'in/a.csv': 'a' });
    await place.succeeds('run', '--once');
    // It was submitted before the records that follow, and ends after them.
    await place.submit('slow process hold=yes\nrun task sysopts="true"\npend');
    const first = follow(place, '--since', '1h');
    await first.ended(1);
    place.write({ 'in/b.csv': 'b' });
    await place.succeeds('run', '--once');
    await first.ended(2);
    await first.stop();

    await place.succeeds('release', 2);
    await place.succeeds('run', '--once');
    const second = follow(place, '--from', String(first.records().at(-1).position));
    await second.ended(1);
    const all = () => [...first.records(), ...second.records()];
    const expected = await place.json(['statistics', '--since', '1h']);
    await until(() => all().length >= expected.length);
    const texts = (records) => records.map(({ position, ...record }) => JSON.stringify(record)).sort();
    expect(texts(all())).toEqual(texts(expected));
    expect((await place.run(['statistics', '--follow', '--from', '99999'])).stderr).toContain('past the last record');
  });
});
