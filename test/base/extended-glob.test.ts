import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { compileGlob, escapeGlob } from '../../src/base/glob.ts';
import { globDoubts } from '../../src/base/glob-doubts.ts';

describe('extended globs', () => {
  it.each([
    ['*.@(csv|txt)', ['a.csv', 'B.TXT', '.a.txt'], ['a.csvtxt', 'a.xml', 'x/a.csv']],
    ['[[:digit:]]*', ['1a', '9'], ['a1', ':']],
    ['[![:digit:]_]*', ['a1'], ['1a', '_a']],
    ['f{1..3}', ['f1', 'f3', 'f{1..3}'], ['f4', 'f01']],
    ['f{01..12}.csv', ['f01.csv', 'f12.csv'], ['f1.csv', 'f13.csv', 'f00.csv']],
    ['{1..99999}', ['7', '54321'], ['0', '100000']],
    ['{a..e..2}_{10..30..10}', ['c_20'], ['b_20', 'c_21']],
    ['+([0-9]).dat', ['1.dat', '2024.dat'], ['.dat', '1a.dat']],
    ['data?(_v2|_v3).csv', ['data.csv', 'data_v3.csv'], ['data_v2_v3.csv']],
    ['a*(b|)c', ['ac', 'abbc'], ['axc']],
    ['**/@(in|out)/*.{a,b}', ['in/x.a', 'p/q/out/x.b'], ['in/y/x.a', 'pin/x.a']],
    ['@(a|b)?', ['ax'], ['a']],
    ['@(é|ü) (1)+$^.txt', ['É (1)+$^.txt', 'u\u0308 (1)+$^.txt'], ['é 1.txt']],
    ['!(*.tmp)', ['a.csv', 'tmp'], ['a.tmp', 'x/a.csv']],
    ['pay_!(test|demo).csv', ['pay_may.csv', 'pay_test2.csv'], ['pay_test.csv', 'may.csv']],
    ['**/!(old)/*.csv', ['a/new/x.csv', 'new/x.csv'], ['a/old/x.csv', 'x.csv']],
    ['c++(1).txt', ['c++(1).txt'], ['c.txt']],
    ['report*(1).pdf', ['report (1).pdf'], ['report.pdf', 'report1.pdf']],
  ])('%s', (glob, matching, others) => {
    expect([...matching, ...others].filter(compileGlob(glob))).toEqual(matching);
  });

  it('count letter case on request', () => {
    expect(['Ab', 'ab'].filter(compileGlob('[[:upper:]]@(b|c)', { caseSensitive: true }))).toEqual(['Ab']);
  });

  it('mean what their parts mean, in any order', () => {
    const parts = Object.entries({
      a: 'a',
      '.': '\\.',
      '@(a|b1)': '(a|b1)',
      '+(a|1)': '(a|1)+',
      '?(b|ab)': '(b|ab)?',
      '*(a|b)': '(a|b)*',
      '[[:digit:]]': '\\d',
      '{a,bb}': '(a|bb)',
      '{1..3}': '[1-3]',
      '*b': '.*b',
      '?a': '.a',
      '{,@(a|b)}': '[ab]?',
    });
    const names = fc.array(fc.string({ unit: fc.constantFrom(...'aab1.'), maxLength: 5 }), {
      minLength: 40,
      maxLength: 40,
    });
    const property = fc.property(
      fc.array(fc.constantFrom(...parts), { minLength: 1, maxLength: 4 }),
      names,
      (chosen, texts) => {
        const meaning = new RegExp(`^${chosen.map(([, source]) => source).join('')}$`);
        const matches = compileGlob(chosen.map(([glob]) => glob).join(''));
        expect(texts.filter(matches)).toEqual(texts.filter((text) => meaning.test(text)));
      },
    );
    fc.assert(property, { seed: 14, numRuns: 500 });
  });

  it('take any escaped name for itself alone', () => {
    const unit = fc.constantFrom(...'a.()|@+!*?[]{},\\$^"-', '[:digit:]', '1..3');
    const property = fc.property(fc.string({ unit }), (name) => {
      expect([`${name}x`, `${name}zx`].filter(compileGlob(`${escapeGlob(name)}@(x|y)`))).toEqual([`${name}x`]);
    });
    fc.assert(property, { seed: 3, numRuns: 200 });
  });

  it('end on patterns that would stall a matcher that backtracks', () => {
    expect(compileGlob('+(+(a|aa)|*(a|b))+(a*|a)c')('a'.repeat(250))).toBe(false);
  });

  it('refuse what cannot be compiled', () => {
    expect(() => compileGlob('[[:number:]]')).toThrow('cannot be read');
    expect(() => compileGlob('{1..999999..2}')).toThrow('more than 1,000 numbers');
  });
});

describe('doubts about a glob', () => {
  it.each([
    [/not several/, ['*.jpg, *.png', '*.jpg;*.png', '*.jpg|*.png', '*.jpg *.png', 'a.csv,b.csv', 'INV*, PAY*']],
    [/blank/, ['*.png ', ' *.png', '*.{jpg, png}', '*.@(a | b)']],
    [/regular expression/, ['.*\\.png$', '^INV', 'INV_\\d+', 'INV_.*', '*.(jpg|png)', '[0-9]{4}.csv']],
    [/not filled in/, ['PAY_%Y%m%d.csv', 'PAY_%FA_DATE..csv', '*.{csv}', 'PAY_YYYYMMDD.csv']],
    [/backslash/, ['east\\*.csv']],
    [/invisible/, ['\u202a*.csv']],
    [/wildcard and then parentheses/, ['*(1).pdf']],
    [/anything but/, ['*.!(tmp)', '!(a)!(b)']],
  ])('%s', (message, globs) => {
    for (const glob of globs) expect(globDoubts(glob), glob).toEqual([expect.stringMatching(message)]);
  });

  it('spare ordinary ones', () => {
    const ordinary = [
      '.*',
      '~$*',
      '.*.swp',
      'report.*',
      'Smith, *',
      '*.{a,b}',
      '*.@(a|b)',
      '* (1).pdf',
      '*\\(1\\).pdf',
      '!(*.tmp)',
      'f{1..3}',
      '@eaDir',
      '*.tar.gz',
      'v1.2 final*',
    ];
    expect(ordinary.flatMap(globDoubts)).toEqual([]);
  });
});
