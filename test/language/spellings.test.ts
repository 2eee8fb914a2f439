import { describe, expect, it } from 'vitest';
import { findProcessEnd } from '../../src/language/parse.ts';
import { described, problemsOf, programOf } from './read.ts';

const COPY = 'copy from (file=a pnode) to (file=b snode)';
const PLAIN = 'copy from (file=a pnode) to (file=b snode disp=rpl)';
const stepOf = (statement, values) => programOf(`p process\n${statement}\npend`, values).steps[0];

describe('the end of a Process', () => {
  it.each(['pend;', 'pend ;', 'PEND', ';', '', 'pend;\nquit;', 'pend\n\x1a'])('may be %j', (end) => {
    expect(described(`p process\ns ${COPY}\n${end}`)).toEqual(['p process', `1. s ${PLAIN}`]);
  });

  it('is found in a stream of commands', () => {
    const first = `submit hold=yes p process snode=host;1364 /* ; */\n# ;\nrun task sysopts="a; b"\npend;`;
    expect(findProcessEnd(`${first}\nsubmit file=x;\nquit;`)).toBe(first.length);
    for (const cut of ['sysopts="a;', '/* ;', 'pend']) {
      expect(findProcessEnd(first.slice(0, first.indexOf(cut) + cut.length))).toBeUndefined();
    }
  });

  it.each(['submit', 'sub', 'SUBMIT'])('follows options after %s, which win', (submit) => {
    const text = `${submit} prty=3 &f=new maxdelay=unlimited\np process prty=9 &f=old\ncopy from (file=&f) to (file=b) pend;`;
    expect(programOf(text)).toMatchObject({ name: 'p', options: { priority: 3 }, steps: [{ from: { path: 'new' } }] });
  });
});

describe('labels and layout', () => {
  it.each([
    ['indented', `  p process\n     s1 ${COPY}`, 'p', 's1'],
    ['alone on its line', `p\nprocess\ns1\n  ${COPY}`, 'p', 's1'],
    ['missing', `p process snode=x\n${COPY}`, 'p', undefined],
    ["equal to the Process's name", `send process\nsend ${COPY}`, 'send', 'send'],
    ['like a keyword', `PROCESS1 PROC\nCOPY0 ${COPY}`, 'PROCESS1', 'COPY0'],
    ['a keyword', `copy process\ncopy ${COPY}`, 'copy', 'copy'],
    ['long', `month-end$payroll process\nto-the-bank$1 ${COPY}`, 'month-end$payroll', 'to-the-bank$1'],
    ['on one line', `p process snode=x s1 ${COPY} pend;`, 'p', 's1'],
    [
      'with every token in column 1',
      'p\nprocess\ns1\ncopy\nfrom\n(\nfile\n=\na\npnode\n)\nto\n(\nfile\n=\nb\n)\npend',
      'p',
      's1',
    ],
  ])('reads a label that is %s', (_, text, name, label) => {
    const program = programOf(text);
    expect([program.name, program.steps.map((step) => [step.label, step.from.path, step.to.path])]).toEqual([
      name,
      [[label, 'a', 'b']],
    ]);
    expect(problemsOf(text)).toEqual([]);
  });
});

describe('parameters', () => {
  it.each([
    'copy from ( file = a pnode ) to ( file = b , snode )',
    'COPY FROM(FILE=a PNODE) TO(FILE=b SNODE)',
    'copy from (dsn=a) to (dsn=b DISP=(RPL))',
    'copy from (pnode file=a disp=shr) to (file=b DISP=(RPL,CATLG))',
    'copy from (file=a) to (file=b snode disp=(rpl,,))',
    `copy to (file='b') from (file="a")`,
  ])('reads %s', (statement) => {
    expect(described(`p process CASE(YES)\n${statement}`)[1]).toBe(`1. ${PLAIN}`);
  });

  it.each([
    ['snode', '', 'snode pnode'],
    ['', 'pnode', 'snode pnode'],
    ['pnode', 'pnode', 'pnode pnode'],
  ])('fills in the nodes of from (%s) to (%s)', (source, target, sides) => {
    const { from, to } = stepOf(`copy from (file=a ${source}) to (file=b ${target})`);
    expect(`${from.side} ${to.side}`).toBe(sides);
  });

  it.each([
    ['run task sysopts="ls -l"', 'pnode'],
    ['run task (pgm=UNIX) snode sysopts="ls -l"', 'snode'],
    ['RUN TASK SNODE (PGM=Windows) SYSOPTS="pgm(ls) args(-l) desktop(no)"', 'snode'],
    ["run task pnode pgm=Windows sysopts='cmd(ls -l)'", 'pnode'],
    ['run job (dsn=dummy) snode sysopts="ls -l"', 'snode'],
  ])('reads %s', (statement, side) => {
    expect(stepOf(statement)).toMatchObject({ side, command: { script: 'ls -l', argv: ['ls', '-l'] } });
  });

  it.each([
    ['IF (S1=0) THEN', 'eq', 0],
    ['if(s1 gt 4)then', 'gt', 4],
    ['if (s1>=8) then', 'ge', 8],
    ['if ( s1 != 0 ) then', 'ne', 0],
    ["if (s1 =< x'7F') then", 'le', 127],
    ['if (s1 LT 04)', 'lt', 4],
  ])('reads %s', (test, operator, value) => {
    expect(programOf(`p process s1 ${COPY} ${test} exit eif`).steps[1]).toMatchObject({ step: 0, operator, value });
  });

  it.each([
    ['compress', 1],
    ['compress extended', 1],
    ['compress = extended', 1],
    ['COMPRESS EXT', 1],
    ["compress primechar=x'40'", 1],
    ['compress extended=(cmprlevel=6 windowsize=15 memlevel=9)', 6],
    ['compress=no', undefined],
  ])('reads %s before and after "to"', (words, compress) => {
    for (const rest of [`${words} ckpt=4M to (file=b)`, `to (file=b) ckpt=4M ${words}`]) {
      const { steps } = programOf(`p process copy from (file=a) ${rest}\nexit`);
      expect([steps[0].compress, steps[0].checkpoint, steps[1].label]).toEqual([compress, 4 << 20, undefined]);
    }
  });

  it.each([
    '":datatype=text:strip.blanks=yes:"',
    "'datatype=text:strip.blanks=yes:'",
    '"DATATYPE(TEXT) STRIP.BLANKS(YES)"',
    "'DATATYPE=TEXT STRIP.BLANKS=Y'",
    '":datatype=text:\n   :strip.blanks=yes:"',
  ])('reads sysopts=%s beside another spelling', (sysopts) => {
    const { from, to, mode } = stepOf(
      `copy from (file=a sysopts=${sysopts}) to (file=b sysopts='permiss(640) codepage(cp1252,037)')`,
    );
    expect([from.conversion, to.conversion, mode]).toEqual([
      { datatype: 'text', stripBlanks: true },
      { codepage: ['windows-1252', 'IBM-037'] },
      0o640,
    ]);
  });
});

describe('values', () => {
  it.each([
    '\\\\host\\share\\day.0',
    'c:\\in\\',
    '\\in\\',
    '//host/in//a',
    '/in/a#1',
    'PAY.LIB(MEMBER)',
    'PAY.GDG(0)',
    'PAY.GDG(+1)',
    's3://bucket/a=b',
    "o'brien.csv",
  ])('keeps a bare %s', (path) => {
    expect(stepOf(`copy from (file=${path} pnode) to (file=${path})`)).toMatchObject({ from: { path }, to: { path } });
  });

  it.each(['\\\\host\\share\\*.0', '/*.txt', '/in/*', '*.csv'])('keeps the wildcard in a bare %s', (pattern) => {
    const { from } = stepOf(`copy from (file=${pattern}) /* all */ to (file=/out/)`);
    expect(from.path.replace(/^\.\//, '') + from.wildcard.display).toBe(pattern);
  });

  it.each([
    ['"a; b"', 'a; b'],
    ['"a\n# b\n* c"', 'a\n# b\n* c'],
    ["'case a in a) :;; esac'", 'case a in a) :;; esac'],
    ['"echo /* pend; // - "', 'echo /* pend; // - '],
    ['"echo ""a b"" \\"c\\""', 'echo "a b" "c"'],
    [`'echo "it''s"'`, `echo "it's"`],
  ])('keeps the quoted %s', (quoted, script) => {
    expect(stepOf(`run task sysopts=${quoted}`).command.script).toBe(script);
  });

  it('reads lists with empty items and trailing commas', () => {
    const { options } = programOf('p process snodeid=(me,,) startt=(,18:30) notify=(a@x.example,b@x.example,),');
    expect(options).toEqual({ start: { time: 66_600 }, notify: ['a@x.example', 'b@x.example'] });
  });

  it('reads typed text in PARM, and then refuses the program', () => {
    expect(problemsOf("p process\n run task (PGM=DMNOTIFY, PARM=(CL4'GOOD',F'1',C'A (B',)) snode")).toEqual([
      expect.stringMatching(/^2:12 The program "DMNOTIFY" cannot run here/),
    ]);
  });
});

it('reads symbols that are adjacent, embedded, or named like keywords', () => {
  const text = `p process snode=&snode &date='%SUBDATE1' &time=%SUBTIME &to_dir=/out &NODE=EAST
    copy from (file=&date&time.*) to (file=&to_dir/NET.&NODE/)`;
  expect(described(text, { snode: 'bank' })).toEqual([
    'p process snode=bank',
    '1. copy from (file=./20260203040506.* pnode) to (file=/out/NET.EAST/ snode disp=rpl)',
  ]);
});

it('reads z/OS sequence numbers, continuations and brackets', () => {
  const lines = [
    '* NIGHTLY LEDGER',
    'LEDGER   PROCESS SNODE=HUB  -   the partner (not ours',
    '           &DIR=/gl PRTY=0',
    "STEP01   COPY FROM (DSN='GL.DAILY' DISP=SHR) - it's the source",
    "           TO (DSN=\\'\\ || &DIR || \\/day one'\\ -",
    '           DISP=(NEW,CATLG) DCB=(RECFM=FB,LRECL=80) UNIT=SYSDA -',
    '           SPACE=(CYL,(1,1),RLSE) -',
    '           SYSOPTS=\\"DATATYPE=TEXT\\ || -',
    '                   \\ STRIP.BLANKS=YES"\\)',
  ];
  const text = lines.map((line, index) => `${line.padEnd(72)}${String(index * 100).padStart(8, '0')}`).join('\n');
  expect(described(text)).toEqual([
    'LEDGER process snode=HUB prty=1',
    '1. STEP01 copy from (file=GL.DAILY pnode) to (file="/gl/day one" snode datatype=text strip.blanks=yes disp=new)',
  ]);
  expect(problemsOf(text).map((problem) => /warning: "(\w+)"/.exec(problem)[1])).toEqual([
    'disp',
    'CATLG',
    'dcb',
    'unit',
    'space',
  ]);
});

it('reads Windows comments, accounting and symbol statements', () => {
  const text = `// Sends the day's orders\r\nORDERS PROCESS LOCALACCT="dept 7" // ours\r\nSYMBOL &D=/in\r\nSYMBOL &F=&D || "/a b"\r
    COPY FROM (FILE=&F) // the source\r\n TO (FILE=b)\r\nPEND`;
  expect(described(text)).toEqual([
    'ORDERS process pacct="dept 7"',
    '1. copy from (file="/in/a b" pnode) to (file=b snode disp=rpl)',
  ]);
});
