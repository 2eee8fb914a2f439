import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { stringify } from 'yaml';
import { parseYaml } from '../../src/config/yaml/parse-yaml.ts';
import { quickYaml } from '../../src/config/yaml/quick-yaml.ts';

const samples = [
  readFileSync('config/dropgate.yaml', 'utf8'),
  readFileSync('rules/10-invoices.yaml', 'utf8'),
  readFileSync('rules/examples/late-file/dropgate.yaml', 'utf8'),
  JSON.stringify({ watch: [{ name: 'a "b"', recursive: true, ignore: [] }], queue: { parallel: 2 } }, null, 2),
  "a: # note\n- b: 'it''s'\n  c:\n  - x y#z\n  - [1, {d: e}, ]\nf: http://h:1/p # note",
];

function agrees(text) {
  const source = { name: 'a.yaml', text };
  const quick = quickYaml(source);
  const shown = (tree) => JSON.stringify(tree, (key, value) => (key === 'source' ? undefined : value));
  if (quick) expect(shown(quick), text).toBe(shown(parseYaml(source)));
  return quick !== undefined;
}

describe('the quick YAML reader', () => {
  it('reads ordinary files itself, to the tree and the places that the full parser gives', () => {
    expect(samples.map(agrees)).toEqual(samples.map(() => true));
  });

  it('reads a mistyped file as the full parser does, or leaves it to that', () => {
    const sign = fc.constantFrom(...' \n:#-,[]{}\'"&*!|>%?~\\a', '', ': ', '- ', '\n  ', 'null', '---\n', '...');
    const edits = fc.array(fc.tuple(fc.nat(), fc.nat(2), sign), { minLength: 1, maxLength: 3 });
    let read = 0;
    fc.assert(
      fc.property(fc.constantFrom(...samples.map((text) => text.replace(/^#.*\n/gm, ''))), edits, (sample, changes) => {
        const edit = (text, [at, length, added]) =>
          text.slice(0, at % text.length) + added + text.slice((at % text.length) + length);
        read += Number(agrees(changes.reduce(edit, sample)));
      }),
      { seed: 3, numRuns: Number(process.env.RUNS ?? 1000) },
    );
    expect(read).toBeGreaterThan(150);
  });

  it('reads what programs write as the full parser does', () => {
    const text = fc.string({ unit: fc.constantFrom(...'ab1 .:#-/\'",é'), maxLength: 5 });
    const data = fc.dictionary(fc.constantFrom('a', 'b', 'c'), fc.oneof(text, fc.array(fc.dictionary(text, text))));
    let read = 0;
    fc.assert(
      fc.property(data, (value) => {
        const texts = [stringify(value), stringify(value, { indentSeq: false }), JSON.stringify(value)];
        read += texts.filter(agrees).length;
      }),
      { seed: 4, numRuns: 300 },
    );
    expect(read).toBeGreaterThan(200);
  });
});
