import { describe, expect, it } from 'vitest';
import { isHoliday, parseHolidays } from '../../src/base/holidays.ts';

describe('a file of holidays', () => {
  it.each([
    ['2026-05-01 Labour Day', ['2026-05-01'], ['2026-04-30', '2026-05-02', '2027-05-01']],
    ['"2026/5/1","Labour Day"', ['2026-05-01'], ['2026-01-05']],
    ['# closed\n\n 12-25;Christmas', ['2026-12-25', '2031-12-25'], ['2026-12-24']],
    ['2026-08-10 - 2026-08-21 # summer', ['2026-08-10', '2026-08-15', '2026-08-21'], ['2026-08-22', '2027-08-15']],
    ['12-30..01-02', ['2026-12-31', '2027-01-02'], ['2026-12-29', '2027-01-03']],
    ['02-29', ['2028-02-29'], ['2027-03-01']],
  ])('reads %j', (text, days, others) => {
    const { holidays, problems } = parseHolidays(text, 'days.txt');
    expect(problems).toEqual([]);
    expect([...days, ...others].filter((day) => isHoliday(holidays, Date.parse(`${day}T23:59Z`)))).toEqual(days);
  });

  it.each([
    ['05/06/2026', 'not a date'],
    ['05/06', 'not a date'],
    ['25-12-2026', 'not a date'],
    ['25-12', 'no such day'],
    ['2026-02-29', 'no such day'],
    ['2026-12-31..2026-12-24', 'ends before'],
    ['2026-12-24..12-31', 'both ends'],
    ['2026-12-24, 2026-12-25', 'one day or one span'],
  ])('refuses %s, and names its line', (line, cause) => {
    expect(parseHolidays(`01-01\n${line}\n`, 'days.txt').problems).toMatchObject([
      { file: 'days.txt', line: 2, message: expect.stringContaining(cause) },
    ]);
  });
});
