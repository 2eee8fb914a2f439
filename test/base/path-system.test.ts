import { describe, expect, it } from 'vitest';
import { flawOfPath, unixPaths, windowsPaths } from '../../src/base/path-system.ts';
import { compileWildcard } from '../../src/language/binding/wildcard.ts';
import { piecesToPath } from '../../src/language/path.ts';
import { compileTextTest, Subject } from '../../src/rules/criteria.ts';
import { wayBelowWatch } from '../../src/rules/variables.ts';

const [text, data, path] = ['text', 'data', 'path'].map((kind) => (value) => ({ kind, value }));

describe('a name that Windows cannot hold, and Unix can', () => {
  it.each([
    ['q?.txt', 'the character ?'],
    ['a:b.txt', 'the character :'],
    ['two\nlines', 'a control character'],
    ['dot.', 'ends in a dot'],
    ['blank \\a.txt', 'ends in a blank'],
    ['..\\a.txt', 'ends in a dot'],
    ['nul.tar.gz', 'a device'],
    ['COM1\\a.txt', 'a device'],
    ['caf\uefe9', 'not Unicode'],
  ])('%j', (name, cause) => {
    for (const folder of ['C:\\out\\', '\\\\server\\share\\'])
      expect(flawOfPath(folder + name, windowsPaths)).toContain(cause);
    expect(flawOfPath(`/out/${name}`, unixPaths)).toBeUndefined();
  });

  it.each(['console.txt', '.hidden', 'com10', "a & 50% ^!'ä.txt"])('is not %j', (name) => {
    expect(flawOfPath(`C:\\out\\${name}`, windowsPaths)).toBeUndefined();
  });
});

describe('data in a path', () => {
  it.each([
    [[text('out\\'), data('x\\..\\..\\climbed.txt')], 'add a folder'],
    [[text('out\\'), data('..'), text('\\a.txt')], 'climb'],
    [[path('/far/x\\..\\..\\climbed.txt')], 'climb'],
    [[data('D:a.txt')], 'name a drive'],
    [[data(''), text('\\a.txt')], 'start at the root'],
  ])('is refused on Windows alone: %j', (pieces, cause) => {
    expect(() => piecesToPath(pieces, windowsPaths)).toThrow(cause);
    expect(piecesToPath(pieces, unixPaths)).toBe(pieces.map(({ value }) => value).join(''));
  });

  it('may be a whole path of Windows', () => {
    expect(piecesToPath([path('C:\\in\\'), text('done\\'), data('a.txt')], windowsPaths)).toBe('C:\\in\\done\\a.txt');
  });

  it.each(['a\\b.txt', 'C:/a.txt'])("does not make a partner's name %j a folder", (name) => {
    expect(() => wayBelowWatch({ path: name }, windowsPaths)).toThrow('another folder');
    expect(wayBelowWatch({ path: name }, unixPaths)).toBe(name);
  });
});

it('reads backslashes in a criterion as the system does, and keeps escapes', () => {
  const holds = (glob, subject, system) =>
    compileTextTest('fullPath', 'matches', [glob], false, system).holds(new Subject(subject));
  expect([windowsPaths, unixPaths].map((system) => holds('C:\\in\\*.csv', 'C:/in/a.csv', system))).toEqual([
    true,
    false,
  ]);
  expect(holds('C:/in/a\\[1\\].csv', 'C:/in/a[1].csv', windowsPaths)).toBe(true);
});

it("counts letter case in a Process's wildcard as the system does", () => {
  const matches = ({ ignoresCase }) => compileWildcard([text('*.csv')], ignoresCase).matches('A.CSV');
  expect([windowsPaths, unixPaths].map(matches)).toEqual([true, false]);
});
