import { describe, expect, it } from 'vitest';
import { parseDuration, parseSize } from '../../src/base/units.ts';

describe('sizes', () => {
  it.each([
    ['0', 0],
    ['512', 512],
    ['512 bytes', 512],
    ['10MB', 10_000_000],
    ['10 mb', 10_000_000],
    ['10\u00a0M', 10_000_000],
    ['10 Megabytes', 10_000_000],
    ['10 KiB', 10_240],
    ['1.5GiB', 1.5 * 2 ** 30],
    ['1,5 MB', 1_500_000],
    ['0.500 MB', 500_000],
    ['1,048,576', 1_048_576],
  ])('reads %s', (written, bytes) => {
    expect(parseSize(written)).toBe(bytes);
  });

  it.each([
    ['1,500 KB', 'is ambiguous: the comma could separate thousands or decimals. Write 1500 KB or 1.5 KB.'],
    ['1.500 KB', 'is ambiguous: the dot could separate thousands or decimals. Write 1500 KB or 1.5 KB.'],
    ['1.5', 'not a whole number of bytes'],
    ['1,5', 'not a whole number of bytes'],
    ['-1MB', 'is not a size'],
    ['10 apples', 'is not a size'],
    ['1.2.3MB', 'is not a size'],
    ['', 'is not a size'],
    ['99999999PB', 'too large'],
  ])('refuses %s', (written, cause) => {
    expect(() => parseSize(written)).toThrow(cause);
  });
});

describe('lengths of time', () => {
  it.each([
    '90s',
    '90 S',
    '90 seconds',
    '00:01:30',
    '0:01:30',
    '1m30s',
    '1 min 30 sec',
    '1.5m',
    '1,5 minutes',
    '90000ms',
  ])('reads %s as 90 s', (written) => {
    expect(parseDuration(written)).toBe(90_000);
  });

  it.each([
    ['90', 'has no unit'],
    ['1:30', 'could be hours and minutes, or minutes and seconds'],
    ['1,500ms', 'ambiguous'],
    ['3 months', 'Write days'],
    ['-5s', 'not a length of time'],
    ['', 'not a length of time'],
  ])('refuses %s', (written, cause) => {
    expect(() => parseDuration(written)).toThrow(cause);
  });
});
