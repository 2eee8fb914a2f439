import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { compileSlots } from '../../../src/agent/timetable/slots.ts';

function next(cron, zone, from, count) {
  const slots = compileSlots(cron, zone);
  let time = Date.parse(from);
  return Array.from({ length: count }, () => {
    time = slots.after(time);
    return new Date(time).toISOString().slice(5, 16);
  });
}

describe('cron times', () => {
  it('runs a time that the spring change removes when the clocks jump', () => {
    expect(next('30 2 * * *', 'Europe/Paris', '2026-03-28T00:00Z', 3)).toEqual([
      '03-28T01:30',
      '03-29T01:00',
      '03-30T00:30',
    ]);
    expect(next('15 2 * * *', 'Australia/Lord_Howe', '2026-10-03T00:00Z', 2)).toEqual(['10-03T15:30', '10-04T15:15']);
  });

  it('runs a time that the autumn change repeats the first time only', () => {
    expect(next('30 2 * * *', 'Europe/Paris', '2026-10-24T12:00Z', 2)).toEqual(['10-25T00:30', '10-26T01:30']);
    expect(next('30 2 * * *', 'Europe/Paris', '2026-10-25T01:10Z', 1)).toEqual(['10-26T01:30']);
  });

  it('keeps an hourly time an hour apart through both changes', () => {
    expect(next('30 * * * *', 'Europe/Paris', '2026-10-25T00:00Z', 3)).toEqual([
      '10-25T00:30',
      '10-25T01:30',
      '10-25T02:30',
    ]);
    expect(next('30 * * * *', 'Europe/Paris', '2026-03-29T00:00Z', 2)).toEqual(['03-29T00:30', '03-29T01:30']);
  });

  it.each(['Europe/Paris', 'America/New_York', 'America/Santiago'])(
    'gives each daily time one slot on every day of a year in %s',
    (zone) => {
      for (const cron of ['0 0 * * *', '30 1 * * *', '30 2 * * *']) {
        const slots = compileSlots(cron, zone);
        const dates = new Intl.DateTimeFormat('sv', { timeZone: zone });
        const days = [];
        for (
          let time = slots.after(Date.parse('2025-12-30'));
          time < Date.parse('2027-01-03');
          time = slots.after(time)
        ) {
          days.push(dates.format(time));
        }
        const ofYear = days.filter((day) => day.startsWith('2026'));
        expect([ofYear.length, new Set(ofYear).size], cron).toEqual([365, 365]);
      }
    },
  );

  it.each([
    ['0 9 * * 1-5', ['01-02T09:00', '01-05T09:00']],
    ['0 9 * * sun', ['01-04T09:00', '01-11T09:00']],
    ['0 9 * * 7', ['01-04T09:00', '01-11T09:00']],
    ['0 9 L * *', ['01-31T09:00', '02-28T09:00']],
    ['0 9 * * 2#2', ['01-13T09:00', '02-10T09:00']],
    ['0 9 3 * mon', ['01-03T09:00', '01-05T09:00']],
    ['0 0 29 2 *', ['02-29T00:00', '02-29T00:00']],
    ['@monthly', ['02-01T00:00', '03-01T00:00']],
    ['@weekly', ['01-04T00:00', '01-11T00:00']],
  ])('reads %s', (cron, expected) => {
    expect(next(cron, 'UTC', '2026-01-01T12:00Z', 2)).toEqual(expected);
  });

  it('finds the slot before any moment', () => {
    const all = ['30 2 * * *', '*/20 * * * *', '*/7 * * * * *', '0 9 1 1,7 *'].map((cron) =>
      compileSlots(cron, 'Europe/Paris'),
    );
    const changes = fc.constantFrom(Date.parse('2026-03-29T01:00Z'), Date.parse('2026-10-25T01:00Z'));
    fc.assert(
      fc.property(fc.constantFrom(...all), changes, fc.integer({ min: -9e6, max: 9e6 }), (slots, change, shift) => {
        const slot = slots.upTo(change + shift);
        expect(slot).toBeLessThanOrEqual(change + shift);
        expect(slots.after(slot - 1)).toBe(slot);
        expect(slots.after(slot)).toBeGreaterThan(change + shift);
      }),
      { seed: 24, numRuns: 100 },
    );
  });
});
