import { expect, it } from 'vitest';
import { csvLine } from '../../src/base/csv.ts';

it('quotes what would end a cell', () => {
  expect(csvLine(['a,b', 'say "x"', 'two\nlines', 'a;b', undefined, -3])).toBe(
    '"a,b","say ""x""","two\nlines","a;b",,-3\r\n',
  );
});

it.each(['=1+1', '+1', '-1', '@SUM(A1)', ' =1', '＝1'])('keeps %s text in a spreadsheet', (name) => {
  expect(csvLine([name])).toBe(`'${name}\r\n`);
});
