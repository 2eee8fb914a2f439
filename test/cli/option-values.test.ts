import { expect, it } from 'vitest';
import { moment } from '../../src/cli/option-values.ts';
import { formatTable } from '../../src/cli/output.ts';
import { formatProgress } from '../../src/cli/progress-line.ts';
import { readSubmitArguments } from '../../src/cli/submit-arguments.ts';

it('reads a day as its start or its end, and refuses one that does not exist', () => {
  expect(moment('start')('2026-03-01')).toBe(+new Date(2026, 2, 1));
  expect(moment('end')('2026-03-01')).toBe(+new Date(2026, 2, 2) - 1);
  expect(moment('end')('2026-03-01T09:30Z')).toBe(Date.UTC(2026, 2, 1, 9, 30));
  for (const text of ['2026-02-30', '2026-13-01', '03/01/2026', '5'])
    expect(() => moment('start')(text)).toThrow('Write a time');
});

it("takes a symbol's value as the shell gave it", () => {
  const words = ['&A=q3 "final" sales.csv', '&B="x y"', '&C=1 &D=2', '&E=', "&F=it's", 'prty=3'];
  expect(readSubmitArguments(words)).toEqual({
    symbols: { A: 'q3 "final" sales.csv', B: 'x y', C: '1', D: '2', E: '', F: "it's" },
    options: { priority: 3 },
    warnings: [],
  });
  expect(() => readSubmitArguments(['FILE=a.csv'])).toThrow("'&FILE=VALUE'");
});

it('aligns columns by what a terminal shows, and lets no name steer it', () => {
  const rows = [
    ['請求.csv', 1],
    ['e\u0301.csv', 2],
    ['\x1b[2J\n', 3],
  ];
  expect(formatTable(rows)).toBe('請求.csv   1\ne\u0301.csv      2\n\\x1b[2J\\n  3\n');
});

it('draws progress with the share, the speed and the time left', () => {
  expect(formatProgress({ step: 's1', bytes: 25e6, total: 100e6 }, 5e6)).toBe(
    '[######------------------]  25% of 100.0 MB  5.0 MB/s  15 s left  s1',
  );
});
