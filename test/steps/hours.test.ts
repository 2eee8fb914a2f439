import { expect, it } from 'vitest';
import { describeHours, nextOpening } from '../../src/steps/hours.ts';

const office = { days: [1, 2, 3, 4, 5], from: 8 * 60, to: 18 * 60, timezone: 'Europe/Paris' };
const nights = { ...office, from: 22 * 60, to: 6 * 60 };
const sundays = { ...office, days: [0], from: 150, to: 300 };

it.each([
  ['within the hours', office, '2026-03-02T07:00:00Z', '2026-03-02T07:00:00Z'],
  ['before them', office, '2026-03-02T06:59:59Z', '2026-03-02T07:00:00Z'],
  ['at their end', office, '2026-03-02T17:00:00Z', '2026-03-03T07:00:00Z'],
  ['over a weekend on which the clocks go forward', office, '2026-03-27T17:00:00Z', '2026-03-30T06:00:00Z'],
  ['over one on which they go back', office, '2026-10-23T17:00:00Z', '2026-10-26T07:00:00Z'],
  ['at a time that the clocks skip', sundays, '2026-03-28T12:00:00Z', '2026-03-29T01:00:00Z'],
  ['in the night that began on Friday', nights, '2026-03-07T03:00:00Z', '2026-03-07T03:00:00Z'],
  ['in the night that began on Sunday', nights, '2026-03-09T03:00:00Z', '2026-03-09T21:00:00Z'],
  ['on a holiday', { ...office, except: [['12-25', '12-25']] }, '2026-12-25T10:00:00Z', '2026-12-28T07:00:00Z'],
])('finds the next opening %s', (_, hours, now, opens) => {
  expect(nextOpening(hours, Date.parse(now))).toBe(Date.parse(opens));
});

it('finds none if every day is a holiday', () => {
  expect(nextOpening({ ...office, except: [['01-01', '12-31']] }, Date.now())).toBeUndefined();
});

it('puts hours in words', () => {
  expect(describeHours({ ...nights, days: [0, 1, 2, 3, 5] })).toBe('Mon-Wed, Fri, Sun 22:00 to 06:00 Europe/Paris');
});
