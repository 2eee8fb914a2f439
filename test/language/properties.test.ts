import fc from 'fast-check';
import { expect, it } from 'vitest';
import { ProblemsError } from '../../src/base/fault.ts';
import { inspectProcess } from '../../src/language/inspect.ts';
import { findProcessEnd, parseProcess } from '../../src/language/parse.ts';
import { described, treeOf } from './read.ts';

/** Tokens in upper case are keywords. `~` stands for a blank inside a token. */
const SAMPLE = `pay PROCESS SNODE = bank PRTY = 3 STARTT = ( , 18:30 ) &src = /in/a.csv &to = "/out/a~b" SYMBOL &n = 7
  s1 COPY FROM ( FILE = &src PNODE SYSOPTS = ":datatype=text:" ) CKPT = 4M COMPRESS EXTENDED TO ( FILE = &to DISP = ( new ) )
  IF ( s1 gt 4 ) THEN s2 RUN TASK ( PGM = unix ) SNODE SYSOPTS = 'echo~/*~a;~b' GOTO last
  ELSE RUN JOB SYSOPTS = "mv~&src~done" IF ( s1 = 0 ) THEN EXIT EIF EIF
  last SUBMIT FILE = next.cdp HOLD = yes &f = &src PEND`
  .split(/\s+/)
  .map((token) => token.replaceAll('~', ' '));

const GAPS = [
  ' ',
  '   ',
  '\t',
  '\n',
  '\r\n',
  '\n\n    ',
  ' /* pend; ( " */ ',
  " /* it's\n two lines */\n",
  '\n# copy (\n',
  '\n* "eif\n',
  ' - ) remark\n ',
  ' // to (\n',
];
const isMark = (token = '') => /^[=(),]$/.test(token);

const shapeOf = (text) =>
  JSON.parse(
    JSON.stringify(treeOf(text), (key, value) =>
      key === 'at' || key === 'line' || value === text ? undefined : value,
    ),
  );

it('gives the same tree whatever the layout, the comments and the case of keywords', () => {
  const expected = shapeOf(SAMPLE.join(' '));
  expect(expected.statements).toHaveLength(12);
  const spellings = SAMPLE.map((token, index) => {
    const touches = isMark(token) || isMark(SAMPLE[index + 1]);
    const word = /^[A-Z]+$/.test(token) ? fc.mixedCase(fc.constant(token)) : fc.constant(token);
    return fc.tuple(word, fc.constantFrom(...GAPS, ...(touches ? ['', '', ''] : [])));
  });
  const property = fc.property(fc.tuple(...spellings), (tokens) => {
    expect(shapeOf(tokens.flat().join(''))).toEqual(expected);
  });
  fc.assert(property, { seed: 11, numRuns: 300 });
});

function expectTreeOrLocatedError(text) {
  const { tree, problems } = parseProcess(text, 'p.cdp');
  expect(problems.some(({ severity }) => severity === 'error')).toBe(tree === undefined);
  expect(findProcessEnd(text) ?? 0).toBeLessThanOrEqual(text.length);
  if (tree) {
    problems.push(...inspectProcess(tree).problems);
    try {
      described(text);
    } catch (error) {
      if (!(error instanceof ProblemsError)) throw error;
      problems.push(...error.problems);
    }
  }
  const lines = text.split('\n');
  expect(problems.filter(({ line, column }) => !(column >= 1 && column <= lines[line - 1]?.length + 1))).toEqual([]);
}

const scraps = fc.oneof(
  fc.constantFrom(...SAMPLE, ...GAPS, ...`"'\\;&%|-*#`, '/*', '||', '__proto__', 'constructor', '&toString'),
  fc.string({ unit: 'binary', maxLength: 3 }),
);

it('ends on any text with a tree or a located error', () => {
  const soup = fc.array(scraps, { maxLength: 40, size: 'max' }).map((parts) => `p process ${parts.join('')}`);
  const damaged = fc
    .array(fc.tuple(fc.nat(SAMPLE.length - 1), fc.oneof(scraps, fc.constant(''))), { maxLength: 3 })
    .map((changes) => Object.assign([...SAMPLE], Object.fromEntries(changes)).join(' '));
  fc.assert(fc.property(fc.oneof(fc.string({ unit: 'binary' }), soup, damaged), expectTreeOrLocatedError), {
    seed: 12,
    numRuns: 1200,
  });
});

// Work that grew faster than the length would stall on these.
it.each([
  ['', 'a '],
  ['', '/* '],
  ['', 'snodeid=('],
  ['&a=', "'"],
  ['&a=', 'a||'],
  ['copy to (file=b) from (file=', '*a'],
  ['copy to (file=b) from (file=a sysopts="a=', 'a '],
  ['run task sysopts="', '$('],
  ['run task sysopts="cmd(', ') '],
  ['&a=x run task sysopts="', '&a '],
])('ends on %j and 200 KB of %j', (start, unit) => {
  const end = (start.includes('"') ? '"' : '') + (start.includes('from (') ? ')' : '');
  expectTreeOrLocatedError(`p process ${start}${unit.repeat(200_000 / unit.length)}${end}`);
});
