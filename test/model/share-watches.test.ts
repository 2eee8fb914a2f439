import { expect, it } from 'vitest';
import { shareWatches } from '../../src/model/share-watches.ts';

const share = (offers, holders = {}) =>
  Object.fromEntries(shareWatches(new Map(Object.entries(offers)), new Map(Object.entries(holders))));
const all = ['w', 'x', 'y', 'z'];

it('spreads watches evenly, in whatever order the offers are read', () => {
  expect(share({ a: all, b: all })).toEqual({ w: 'a', x: 'b', y: 'a', z: 'b' });
  expect(share({ b: all.toReversed(), a: all })).toEqual(share({ a: all, b: all }));
});

it('moves no more than it must when a core joins, and then nothing', () => {
  const offers = { a: all, b: all, c: all };
  const after = share(offers, { w: 'b', x: 'b', y: 'c', z: 'c' });
  expect(after).toEqual({ w: 'a', x: 'b', y: 'c', z: 'c' });
  expect(share(offers, after)).toEqual(after);
});

it('gives a watch only to a core that offers it', () => {
  expect(share({ a: all, b: ['z'], c: [] }, { w: 'gone', x: 'c' })).toEqual({ w: 'a', x: 'a', y: 'a', z: 'b' });
});
