import { describe, expect, it } from 'vitest';
import { load, problemsOf, refusalOf, WATCH } from './load-files.ts';

const withRule = (rule) => `${WATCH}rules:\n  - ${rule}\n`;
const stepsOf = async (rule, path = 'a.csv') => (await load(withRule(rule))).decide(path).action.steps;

describe('the steps of a rule', () => {
  it.each([
    ['{ send: a/, move: b/ }', '"move" and "send" exclude each other'],
    ['{ move: a/, ifExists: replace }', 'must be rename or fail'],
    ['{ move: a/, onSuccess: keep }', 'has no effect beside "move"'],
    ['{ run: x, transform: gzip }', '"transform" needs "send" or "move"'],
    ['{ when: { title: X }, run: x }', '"run" is for files'],
    ['{ send: a/, transform: gzipp }', 'Did you mean "gzip"?'],
    ['{ send: a/, transform: [encrypt] }', 'a map with encrypt'],
    ['{ send: a/, transform: }', '"transform" has no value'],
    ['{ send: a/, transform: [{ encrypt: }] }', 'must name one transform'],
    ['{ send: a/, transform: { encrypt: { to: none.asc } } }', 'There is no file none.asc'],
    ['{ send: a/x.csv, transform: unzip, ifExists: rename }', '"unzip" needs a folder'],
    ['{ send: a/, transform: { convert: { codepage: klingon } } }', 'is not a codepage'],
    ["{ send: a/, with: '*.xml' }", 'needs {name} or {stem}'],
    ["{ send: a/, trigger: '../{name}' }", "is not a file's name"],
    ["{ send: a/, trigger: '{file}.ok' }", '"{file}" is not filled in here'],
    ['{ send: a/, verify: {} }', '"verify" needs a check'],
    ["{ send: a/, verify: { trailer: '(?<count>\\d+)' } }", 'Only "records" is'],
    ['{ send: a/, hours: { days: someday } }', 'does not name days'],
    ["{ send: a/, hours: { from: '25:00' } }", 'is not a time of day'],
    ['{ send: a/, onSuccess: { move: b/, keep: 6M } }', 'month'],
  ])('tells of the mistake in %s', (rule, cause) => {
    expect(problemsOf(withRule(rule)).map((text) => text.replace(/\S*\/(none)/, '$1'))).toEqual([
      expect.stringContaining(cause),
    ]);
  });

  it('shows no passphrase in a refusal', async () => {
    const rule = '{ send: a/, transform: { decrypt: { key: none.asc, passphrase: hunter22 } } }';
    expect(await refusalOf(withRule(rule))).not.toContain('hunter22');
  });

  it.each([
    ['{ days: mon-fri, from: 08:00, to: 6pm }', { days: [1, 2, 3, 4, 5], from: 480, to: 1080 }],
    ['{ days: [Friday - Monday, wed], to: "24:00" }', { days: [0, 1, 3, 5, 6], from: 0, to: 1440 }],
    ['{ days: "sat, sun", from: 22 }', { days: [0, 6], from: 1320, to: 1440 }],
  ])('reads the hours %s', async (written, hours) => {
    expect((await stepsOf(`{ send: a/, hours: ${written} }`)).hours).toMatchObject(hours);
  });

  it('renames a companion as its main file is renamed, in the same folder', async () => {
    const send = "['o/%FA_EXT_FOUND_NP./%FA_NAME_FOUND.-1%FA_EXT_FOUND.', 'o/%FA_NAME_FOUND..dat']";
    const [{ targets }] = (await stepsOf(`{ with: '{stem}.xml', send: ${send} }`)).companions;
    expect(targets.map(({ path }) => path.replace(/.*\/o\//, ''))).toEqual(['csv/a-1.xml', 'a.xml']);
  });

  it.each([
    ["{ name: 'PAY_*.csv' }", 'PAY_1.xml', 'r'],
    ["{ name: 'PAY_*.csv' }", 'note.xml', undefined],
    ["{ name: '*.{csv,txt}' }", 'sub/a.b.XML', 'r'],
    ["{ name: { regex: '^\\d+\\.(edi|x12)$' } }", '12.xml', 'r'],
    ["{ path: 'east/**' }", 'west/a.xml', undefined],
    ["{ name: '*.xml' }", 'a.xml', undefined],
  ])('with the criteria %s, gives %s to the set of %s', async (when, path, owner) => {
    const { rules } = await load(withRule(`{ name: r, when: ${when}, with: '{stem}.xml', send: a/ }`));
    expect(rules.sets.ruleOf({ watch: 'inbox', path, source: { path: `/in/${path}` }, size: 1 })).toBe(owner);
  });
});
