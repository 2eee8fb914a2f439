import { expect, it } from 'vitest';
import { Fault } from '../../src/base/fault.ts';
import { write } from '../../src/core/copy/stage.ts';

it.each([
  ['is removed while the lease holds', true, ['begun']],
  ['is left to a successor when the lease may be lost', false, []],
])('a file with a checkpoint, whose source cannot be opened, %s', async (_, fresh, removed) => {
  const to = { path: '/out/a' };
  const resume = { checkpoint: { offset: 10 }, version: { size: 20 } };
  const run = {
    spec: {},
    cursor: { copies: { 0: { phase: 'writing', target: to, token: 'begun', resume } } },
    context: { lease: { fresh } },
    reach: () => Promise.reject(new Fault('refused', 'no access')),
  };
  const discarded = [];
  const target = { ...to, endpoint: { discard: async (_path, token) => discarded.push(token) } };
  await expect(write(run, { id: '0', from: { path: '/in/a' }, to }, target, 0)).rejects.toThrow('no access');
  expect(discarded).toEqual(removed);
});
