import { describe, expect, it } from 'vitest';
import { nextAction } from '../../src/model/copy.ts';
import { readCursor } from '../../src/model/cursor.ts';

const found = (finding) => ({ saw: 'finding', finding });
const failed = (failure) => ({ saw: 'failure', failure });
const failedAgain = (failure, finding) => ({ saw: 'second-failure', failure, finding });
const nothing = { saw: 'nothing' };
const success = { saw: 'success' };
const words = (action) => Object.values(action).join(' ');

describe('the next action for a copy', () => {
  it.each([
    [undefined, nothing, 'write'],
    ['writing', nothing, 'write'],
    ['abandoned', failed('void'), 'write'],
    ['resolved', nothing, 'finish assumed'],

    ['publishing', nothing, 'look'],
    ['publishing', success, 'finish confirmed'],
    ['publishing', failed('unknown'), 'wait publishing'],
    ['publishing', failed('refused'), 'wait staged'],
    ['publishing', failed('impossible'), 'fail'],
    ['publishing', failed('void'), 'start-over'],
    ['publishing', failed('vanished'), 'doubt gone'],
    ['publishing', found('waiting'), 'publish-again'],
    ['publishing', found('published'), 'finish confirmed'],
    ['publishing', found('void'), 'start-over'],
    ['publishing', found('gone'), 'finish assumed'],
    ['publishing', found('elsewhere'), 'doubt elsewhere'],
    ['publishing', failedAgain('refused', 'waiting'), 'wait staged'],
    ['publishing', failedAgain('impossible', 'waiting'), 'fail'],
    ['publishing', failedAgain('vanished', 'gone'), 'finish assumed'],
    ['publishing', failedAgain('impossible', 'published'), 'finish confirmed'],

    ['staged', nothing, 'look'],
    ['staged', found('waiting'), 'publish'],
    ['staged', found('void'), 'start-over'],
    ['staged', found('gone'), 'doubt gone'],
    ['staged', found('elsewhere'), 'doubt elsewhere'],

    ['closing', nothing, 'look'],
    ['closing', success, 'finish confirmed'],
    ['closing', failed('unknown'), 'wait closing'],
    ['closing', failed('refused'), 'wait abandoned'],
    ['closing', failed('void'), 'wait abandoned'],
    ['closing', failed('impossible'), 'fail'],
    ['closing', found('void'), 'start-over'],
    ['closing', found('gone'), 'doubt gone'],

    ['in-doubt', nothing, 'look'],
    ['in-doubt', found('waiting'), 'publish'],
    ['in-doubt', found('published'), 'finish confirmed'],
    ['in-doubt', found('gone'), 'doubt gone'],
  ])('in %s, on %j, is to %s', (phase, seen, expected) => {
    expect(words(nextAction(phase, seen))).toBe(expected);
  });

  it('never takes a missing file for a delivery, or writes it again, unless a call was outstanding', () => {
    for (const phase of ['staged', 'closing', 'in-doubt']) {
      for (const seen of [found('gone'), found('elsewhere'), failed('vanished'), failedAgain('refused', 'gone')]) {
        expect(nextAction(phase, seen).do).toBe('doubt');
      }
    }
  });
});

describe('a cursor of store format 1', () => {
  const place = { target: { path: '/out/a' }, token: 't' };
  const whole = { ...place, staged: { path: '/out/a' }, record: { index: 0 } };
  const phaseOf = (copy, settled) => readCursor(JSON.stringify({ copies: { 0: copy }, settled }), 2).copies[0].phase;

  it.each([
    ['publishing', whole, 1],
    ['staged', whole, 2],
    ['writing', { ...place, checkpoint: { offset: 9 }, version: { size: 20 } }, 2],
    ['abandoned', { ...place, checkpoint: { offset: 0, detail: 'upload' } }, 2],
    ['abandoned', place, 1],
  ])('gets the phase %s', (phase, copy, settled) => expect(phaseOf(copy, settled)).toBe(phase));
});
