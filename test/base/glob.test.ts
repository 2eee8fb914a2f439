import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { compileGlob, escapeGlob } from '../../src/base/glob.ts';

describe('globs', () => {
  it.each([
    ['*.csv', 'A.CSV', true],
    ['*.csv', '.hidden.csv', true],
    ['*.csv', 'a/b.csv', false],
    ['**/*.csv', 'b.csv', true],
    ['east/**', 'east/a\nb/c', true],
    ['a/**/b', 'a/b', true],
    ['a/**/b', 'a/xb', false],
    ['r (1)*', 'r (1).csv', true],
    ['scan [1].pdf', 'scan [1].pdf', true],
    ['[a-c]?.{csv,txt}', 'b😀.txt', true],
    ['[!a-c]*', 'b', false],
    ['a\\*', 'ab', false],
    ['{a}', '{a}', true],
    ['caf\u00e9*', 'CAFE\u0301.txt', true],
    ['ΟΔΟΣ*', 'οδοσα', true],
  ])('%j on %j is %s', (glob, text, matches) => {
    expect(compileGlob(glob)(text)).toBe(matches);
  });

  it('agrees with a regular expression of the same meaning', () => {
    const meanings = { a: 'a', b: 'b', '/': '/', '?': '[^/]', 'a*': 'a[^/]*', 'b**a': 'b.*a', '{a,b/}': '(a|b/)' };
    const signs = fc.array(fc.constantFrom(...Object.keys(meanings)), { maxLength: 5 });
    fc.assert(
      fc.property(signs, fc.string({ unit: fc.constantFrom('a', 'b', '/'), maxLength: 7 }), (parts, text) => {
        const expected = new RegExp(`^${parts.map((part) => meanings[part]).join('')}$`).test(text);
        expect(compileGlob(parts.join(''))(text)).toBe(expected);
      }),
      { seed: 1, numRuns: 2000 },
    );
  });

  it('matches any text, and not a longer one, once it is escaped', () => {
    fc.assert(
      fc.property(fc.string({ unit: fc.constantFrom(...'a*?[]{},!\\/(é\n') }), (text) => {
        const matches = compileGlob(escapeGlob(text));
        expect([matches(text), matches(`${text}a`)]).toEqual([true, false]);
      }),
      { seed: 2, numRuns: 1000 },
    );
  });

  // With backtracking or brace expansion, none of these would end within years.
  it.each([
    `${'*a'.repeat(100)}?b*`,
    `${'{a,aa}'.repeat(200)}b`,
    `${'**/'.repeat(100)}b`,
    '{a,'.repeat(333),
    '['.repeat(1000),
  ])('ends for a pattern that is built to stall (%#)', (glob) => {
    expect(compileGlob(glob)(`b${'a'.repeat(254)}`)).toBe(false);
  });
});
