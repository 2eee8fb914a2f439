import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { parseCommand } from '../../../src/language/direct/parse-command.ts';
import { Script } from '../../../src/language/direct/script.ts';

// A Wednesday.
const NOW = new Date(2026, 2, 4, 12).getTime();
const parse = (text) => parseCommand({ text, line: 1 }, NOW);

function commandsOf(...pieces) {
  const script = new Script();
  return [...pieces.flatMap((piece) => [...script.add(piece)]), ...script.end()];
}

describe('a command', () => {
  it.each([
    ['submit file=a.cdp;', { verb: 'submit', process: { file: 'a.cdp' }, maxDelayMs: undefined }],
    ['SUB FILE = "my a.cdp" MAXDELAY=UNLIMITED;', { process: { file: 'my a.cdp' }, maxDelayMs: 0 }],
    ['sub file /p/a.cdp prty 12 maxdelay 01:02:03 ;', { options: { priority: 12 }, maxDelayMs: 3_723_000 }],
    ['sub file=a &A= &b="x; y" &C=;', { symbols: { A: '', b: 'x; y', C: '' } }],
    [
      'sub file=a snode=hub;1364 startt=(,6:30pm) hold=yes;',
      { options: { snode: 'hub;1364', start: { time: 66_600 } } },
    ],
    ['submit maxdelay=0 /* why */\n p process pend;', { process: { text: 'p process pend;' }, maxDelayMs: 0 }],
    ['submit hold=yes process snode=b;', { process: { text: 'process snode=b;' }, options: { hold: 'yes' } }],
    ['cha pro pnum=(1,2) rel;', { verb: 'change', selectors: { numbers: [1, 2] }, change: { hold: 'no' } }],
    ['change process pna=a* prty=3 class=2 newsnode=b hold=call;', { change: { priority: 3, class: 2, snode: 'b' } }],
    ['del pro pnam=(a?, "b c") snode=bank;', { selectors: { process: ['a?', 'b c'], snode: ['bank'] } }],
    ['del pro submitter=(here,ann);', { verb: 'delete', selectors: { submitter: ['ann'] } }],
    ['del pro submitter=((a,ann),(b,bob));', { selectors: { submitter: ['ann', 'bob'] } }],
    ['flush pro pnum=1;', { verb: 'flush', force: false, hold: false }],
    ['flu pro pnum=1 force=yes hold=y;', { force: true, hold: true }],
    ['selpro;', { verb: 'select', detail: false }],
    ['sel pro queue=hold status=(he,pe) det=yes;', { filter: { queue: 'hold', status: ['HE', 'EX'] }, detail: true }],
    ['view process queue=all;', { verb: 'view', filter: { queue: undefined } }],
    ['select stat pnum 6 ;', { verb: 'statistics', selectors: { numbers: [6] } }],
    [
      'sel stat rec=(ctrc) reccat=capr srcf=/a/* dest=b;',
      { filter: { ids: ['ctrc'], source: ['/a/*'], category: 'CAPR' } },
    ],
    ['sel stat ccode=(=>,4);', { filter: { code: { operator: 'ge', value: 4 } } }],
    ['sel stat ccode=(,8);', { filter: { code: { operator: 'eq', value: 8 } } }],
    ['stop;', { verb: 'stop', mode: 'processes' }],
    ['stop step;', { mode: 'steps' }],
    ['sto imm;', { mode: 'now' }],
    ['q;', { verb: 'quit' }],
    ['# remark\n;', { verb: 'nothing' }],
  ])('reads %j', (text, command) => {
    expect(parse(text)).toMatchObject({ command, problems: [] });
  });

  it.each([
    ['startt=(,09:00) stopt=(tod,10:00)', new Date(2026, 2, 4, 9), new Date(2026, 2, 4, 10, 0, 0, 999)],
    ['startt=(mon) stopt=(yesterday)', new Date(2026, 2, 2), new Date(2026, 2, 3, 23, 59, 59, 999)],
    ['startt=(thu,1:00pm) stopt=02/28/2026', new Date(2026, 1, 26, 13), new Date(2026, 1, 28, 23, 59, 59, 999)],
  ])('takes %s as a span of the past', (text, since, until) => {
    expect(parse(`sel stat ${text};`).command.filter).toMatchObject({ since: +since, until: +until });
  });

  it.each([
    ['sumbit file=a;', 1, 'Did you mean "submit"?'],
    ['select;', 7, '"select process" or "select statistics"'],
    ['del pro;', 4, 'Say which Processes'],
    ['del pro pnum=();', 9, 'needs a value'],
    ['del pro pnum=x;', 9, 'a Process number'],
    ['del pro pnum=(1;', 14, 'never closed'],
    ['del pro pnum=1 pnum=2;', 16, 'twice'],
    ['del pro pnum=1 quit;', 16, 'not a parameter'],
    ['cha pro pnum=1;', 4, 'what to change'],
    ['cha pro pnum=1 prty=16;', 16, '1 to 15'],
    ['sel stat startt=(02/30/2026);', 10, 'mm/dd/yyyy'],
    ['sub;', 4, 'submit file=NAME'],
    ['sub file=a maxdelay=5;', 12, 'hh:mm:ss'],
    ['sub file=a prty=99;', 12, 'prty cannot be'],
    ['sub file=a p process pend;', 12, 'also holds a Process'],
  ])('refuses %j at its place', (text, column, message) => {
    const { command, problems } = parse(text);
    expect(command).toBeUndefined();
    expect(problems).toMatchObject([{ line: 1, message: expect.stringContaining(message), excerpt: text }]);
    expect(problems[0].column).toBeGreaterThanOrEqual(column);
    expect(problems[0].column).toBeLessThanOrEqual(column + 5);
  });

  it('warns of what has no effect, on the line of the script and without the password', () => {
    const [, second] = commandsOf('q;\n\nsub file=a\n  snodeid=(me,letmein);\n');
    const { command, problems } = parseCommand(second);
    expect(command.verb).toBe('submit');
    expect(problems).toMatchObject([{ severity: 'warning', line: 4, column: 3, excerpt: '  snodeid=(me,*******);' }]);
  });
});

describe('a script', () => {
  const texts = (...pieces) => commandsOf(...pieces).map(({ text }) => text.trim());

  it('is cut at each ";" that is not in quotes, a comment or an address', () => {
    const submit = 'sub p process snode=a;1364 /* ; */\nrun task sysopts="a;\nb"\npend;';
    expect(texts(...`${submit} sel pro;q;\n# end;\n`.split(/(?<=\n)/))).toEqual([submit, 'sel pro;', 'q;']);
  });

  it('needs no ";" after "pend", nor at its end', () => {
    expect(texts('sub a process pend\nsub b process pend\nquit\n')).toEqual([
      'sub a process pend',
      'sub b process pend',
      'quit',
    ]);
  });

  it('refuses a command with no end in sight', () => {
    expect(() => commandsOf(`sub "${'x'.repeat(3_000_000)}`)).toThrow('larger than 1 MB');
  });

  it('gives a command or a located error for any text', () => {
    const words =
      'sub sel pro stat del cha p process pend file pnum ccode startt submitter &A = ( ) , ; " \' /* */ # 1 \n \0';
    const scripts = fc.array(
      fc.oneof({ weight: 9, arbitrary: fc.constantFrom(...words.split(' '), ' ') }, fc.string()),
    );
    fc.assert(
      fc.property(scripts, fc.constantFrom('', ' '), (parts, glue) => {
        const text = parts.join(glue);
        for (const written of commandsOf(text)) {
          const { command, problems } = parseCommand(written);
          expect(command === undefined).toBe(problems.some(({ severity }) => severity === 'error'));
          for (const { line } of problems) expect(text.split('\n')[line - 1]).toBeDefined();
        }
      }),
      { seed: 7, numRuns: 1500 },
    );
  });
});
