import { expect, it } from 'vitest';
import { borrowChunk, CHUNK, giveBackChunk, keepChunk } from '../../src/base/chunk-pool.ts';

const isLentAgain = (chunk) => borrowChunk(chunk.length).buffer === chunk.buffer;

it('lends a chunk again once, however often it was given back', () => {
  const chunk = borrowChunk(CHUNK - 5);
  expect(isLentAgain(chunk)).toBe(false);
  giveBackChunk(chunk);
  giveBackChunk(chunk);
  expect([isLentAgain(chunk), isLentAgain(chunk)]).toEqual([true, false]);
});

it('never lends what someone else may still read', () => {
  const [split, kept, foreign] = [borrowChunk(CHUNK), borrowChunk(CHUNK), Buffer.alloc(CHUNK)];
  keepChunk(kept);
  for (const chunk of [split.subarray(0, 10), split.subarray(10), kept, foreign]) giveBackChunk(chunk);
  const next = [1, 2, 3, 4].map(() => borrowChunk(CHUNK).buffer);
  expect([split, kept, foreign].map(({ buffer }) => next.includes(buffer))).toEqual([false, false, false]);
});
