import { describe, expect, it } from 'vitest';
import { parseArguments } from '../../src/language/arguments.ts';
import { parseOptions } from '../../src/language/options.ts';
import { firstStart, nextStart } from '../../src/language/start-time.ts';
import { data, described, programOf, submittedAt } from './read.ts';

const sourceOf = (head, file, values) =>
  programOf(`p process ${head} copy from (file=${file}) to (file=b)`, values).steps[0].from;

describe('symbols', () => {
  it.each([
    ['a default', '&a=1', '&a', {}, '1'],
    ['the submit over a default', '&a=1', '&a', { a: '2' }, '2'],
    ['a symbol statement over a default', '&a=1 symbol &a=3', '&a', {}, '3'],
    ['the submit over a symbol statement', 'symbol &a=3', '&a', { a: '2' }, '2'],
    ['a symbol statement that builds on the submit', 'symbol &a=&a.bak', '&a', { a: '2' }, '2.bak'],
    ['the longest name', '&dir=a &dir2=b', '&dir2/&dir3', {}, 'b/a3'],
    ['names by their case', '&a=1 &A=2', '&a&A', {}, '12'],
    ['a default that uses another', '&a=&b/x', '&a', { b: 'in' }, 'in/x'],
    ['an empty default', '&a= &b=""', 'x&a&b', {}, 'x'],
    ['double quotes', '&a=1', '"&a &a"', {}, '1 1'],
    ['nothing in single quotes', '&a=1', "'R&a'", {}, 'R&a'],
    ['a value in both quotes', `&a='"q3 sales.txt"'`, '&a', {}, 'q3 sales.txt'],
    ['a submitted name with an ampersand', '', '&a', { a: 'R&D.csv' }, 'R&D.csv'],
    [
      'dates',
      '',
      '%JDATE.%SUBDATE.%SUBDATE1.%SUBDATE2.%SUBDATE3.%SUBDATE4',
      {},
      '2026034.1260203.20260203.20260302.02032026.03022026',
    ],
    ['times and names', '', '%SUBTIME.%NUM1.%NUM2.%PNODE.%USER', {}, '040506.050678.5.branch.ops'],
  ])('takes %s', (_, head, file, values, path) => {
    expect(sourceOf(head, file, values).path).toBe(path);
  });

  it('gives the same %PRAND whenever one submit is bound', () => {
    expect(sourceOf('', '%PRAND').path).toMatch(/^[\dA-F]{6}$/);
    expect(sourceOf('', '%PRAND')).toEqual(sourceOf('', '%PRAND'));
  });

  it('refuses one that has no value', () => {
    expect(() => sourceOf('', '&flie', { file: 'a' })).toThrow('The symbol &flie has no value. Did you mean "&file"?');
  });

  it("leaves the shell's ampersands and percent signs alone", () => {
    const script = 'a 2>&1 && b >&2 & c &wait; date +%Y%m%d; echo %user';
    expect(programOf(`p process run task sysopts="${script}"`, { 1: 'x' }).steps[0].command.script).toBe(script);
  });
});

describe('a name from a file or an event', () => {
  it.each(['&b', '%SUBDATE', '*', '"a"', 'a) to (file=c', ' a ', '..a'])('stays %j in a path', (name) => {
    expect(sourceOf('&b=x', '/in/&a', { a: data(name) })).toEqual({
      side: 'pnode',
      path: `/in/${name}`,
      conversion: {},
    });
  });

  it.each([
    ['/in/&a/x', data('..')],
    ['/in/.&a/x', data('.')],
    ['/in/&a', data('x/y')],
    ['&a/etc', data('')],
    ['&a//bucket/x', data('s3:')],
    ['/in/&a', [{ kind: 'path', value: 'x/../../y' }]],
  ])('cannot lead %s elsewhere as %j', (file, a) => {
    expect(() => sourceOf('', file, { a })).toThrow('is refused');
  });

  it('is no wildcard beside one', () => {
    const { wildcard } = sourceOf('', '/in/&a*.?sv', { a: data('[a]?') });
    expect(['[a]?1.csv', '[a]x1.csv', 'a?.csv', '[a]?.CSV'].filter(wildcard.matches)).toEqual(['[a]?1.csv']);
  });

  it('adds no sysopt', () => {
    const text = 'p process copy from (file=a sysopts=":xlate.tbl=t/&a:") to (file=b)';
    const { from } = programOf(text, { a: data('x:pipe=yes') }).steps[0];
    expect(from).toEqual({ side: 'pnode', path: 'a', conversion: { xlateTable: 't/x:pipe=yes' } });
  });

  it('is still data in a Process that is submitted', () => {
    const [step] = programOf('p process submit file=next.cdp subnode=snode prty=2 &f=in/&a', {
      a: data('$(id)'),
    }).steps;
    expect(step).toMatchObject({ file: 'next.cdp', side: 'snode', options: { priority: 2 } });
    expect(step.symbols).toEqual({ f: [{ kind: 'text', value: 'in/' }, ...data('$(id)')] });
  });
});

it('flattens branches into forward jumps', () => {
  const text = `p process
    a run task sysopts="one" timeout=90s restart=yes
      if (a eq 0) then
        if (a lt 4) then goto last eif
      else
        exit
      eif
      run job sysopts="two"
    last run task snode sysopts="three"`;
  expect(described(text).slice(1)).toEqual([
    '1. a run task restart=yes timeout=90s pnode: one',
    '2. if (a eq 0) go on, otherwise go to step 6',
    '3. if (a lt 4) go on, otherwise go to step 5',
    '4. go to step 8',
    '5. go to step 7',
    '6. go to the end',
    '7. run job pnode: two',
    '8. last run task snode: three',
  ]);
});

it('lets a submit override the process statement, whose symbols then need no value', () => {
  const program = programOf('p process snode=&where prty=3 class=2', {}, { snode: 'bank', newname: 'q' });
  expect(program).toEqual({ name: 'q', options: { snode: 'bank', newname: 'q', priority: 3, class: 2 }, steps: [] });
});

it('reads the options and symbols of a submit', () => {
  expect(parseOptions('PRTY=12 hold=call &A="b c" startt=(12/31/2026,6:30 pm)')).toEqual({
    options: { priority: 12, hold: 'call', start: { day: '2026-12-31', time: 66_600 } },
    symbols: { A: 'b c' },
    problems: [],
  });
  expect(parseArguments(`&A=x &B="y ""z""" &C= &D='1 2'`)).toEqual({ A: 'x', B: 'y "z"', C: '', D: '1 2' });
  expect(() => parseArguments('&A=x y')).toThrow('Expected &NAME=VALUE at "y"');
});

// The submit is on Tuesday 3 February, at 04:05.
it.each([
  ['(,18:30)', [3, 18, 30], [4, 18, 30]],
  ['(,01:00)', undefined, [4, 1, 0]],
  ['(daily,01:00)', [4, 1, 0], [5, 1, 0]],
  ['(tue)', [10, 0, 0], [17, 0, 0]],
  ['(friday,12:00am)', [6, 0, 0], [13, 0, 0]],
  ['(tomorrow,noon)', [4, 12, 0], undefined],
  ['(02-20-2026,1:15:00pm)', [20, 13, 15], undefined],
])('starts and repeats startt=%s', (written, first, next) => {
  const { start } = parseOptions(`startt=${written}`).options;
  const february = (parts) => parts && new Date(2026, 1, ...parts).getTime();
  const at = firstStart(start, submittedAt);
  expect([at, nextStart(start, at)]).toEqual([february(first) ?? submittedAt, february(next)]);
});
