import { describe, expect, it } from 'vitest';
import { parseCommand } from '../../src/language/direct/parse-command.ts';
import { Script } from '../../src/language/direct/script.ts';
import { data, described, problemsOf, programOf, SITE } from './read.ts';

const said = (steps, site) => problemsOf(`p process ${steps}`, site).join('\n');
const stepOf = (steps, values, site) => programOf(`p process\n${steps}`, values, undefined, site).steps[0];

describe('a name without quotes', () => {
  it.each([
    'ledger - copy.txt',
    'LEDGER - COPY.TXT',
    'ledger - old',
    'a.b - final.csv',
    'invoice #12',
    'notes # new.txt',
    'a //b.txt',
  ])('is never cut short by a comment: %s', (name) =>
    expect(said(`copy from (file=a) to (file=${name}\n snode)`)).toMatch('rest of its line into a comment'),
  );

  it('is not cut at a word that a mainframe knows', () => {
    expect(said('copy from (file=a) to (file=sales volume)')).toMatch('Put a name that holds blanks');
  });

  it.each([
    '\nCOPY FROM (DSN=A.B - the source\n PNODE) TO (DSN=C)',
    'copy from (file=a - the source\n pnode) -\n to (file=c)',
    'copy from (file=a  - was b.txt\n pnode) to (file=c)',
    'copy from (file=a.csv # was b.csv\n pnode) to (file=c)',
  ])('may be followed by a real comment: %j', (step) => expect(said(step)).toBe(''));
});

describe('a copy', () => {
  it.each([
    ['(,CATLG)', 'fail'],
    ['(,CATLG,DELETE)', 'fail'],
    ['(RPL,CATLG)', 'replace'],
    ['(MOD,KEEP)', 'append'],
  ])('reads DISP=%s', (disp, ifExists) =>
    expect(stepOf(`copy from (dsn=a) to (dsn=b disp=${disp})`)).toMatchObject({ ifExists }),
  );

  it.each([
    ['dcb=(recfm=fb,lrecl=133)', 'record.length=133:'],
    ['lrecl=250', 'record.length=250:'],
    ['dcb=(recfm=vb,lrecl=255)', 'datatype=vb'],
    ['dcb=MODEL.SET', 'record.length=LENGTH'],
  ])('says what to write for %s', (dcb, advice) => expect(said(`copy from (dsn=a) to (dsn=b ${dcb})`)).toMatch(advice));

  it('puts the name of the source in place of a star', () => {
    expect(stepOf('copy from (file=in/a.txt) to (file=out/day1.*.bak)').to.path).toBe('out/day1.a.txt.bak');
    expect(stepOf('copy from (file=in/*) to (file=out/&D.*)', { D: data('a*b') }).to).toMatchObject({
      path: 'out/',
      around: ['a*b.', ''],
    });
  });

  it('takes the sides of Windows, and parameters that only tune', () => {
    const text =
      'remote=far tracel=2 snode\nlocal copy from (file=a remote) fasp.filesize.threshold=1G to (file=b local)';
    expect(described(`p process ${text}`)).toEqual([
      'p process snode=far',
      '1. local copy from (file=a snode) to (file=b pnode disp=rpl)',
    ]);
  });

  it('refuses to append in a codepage that starts with a mark', () => {
    const appending = (page) => said(`copy from (file=a) to (file=b disp=mod sysopts=":codepage=${page}:")`);
    expect([appending('UTF-16'), appending('UTF-16LE')]).toEqual([expect.stringMatching('byte-order mark'), '']);
  });

  it.each([
    ['copy from (file=/dev/null) to (file=out/go)', true],
    ['copy from (file=pay.sum) to (file=out/pay.sum)', true],
    ['copy from (file=out/pay.csv) to (file=b)', true],
    ['submit file=next.cdp', true],
    ['copy from (file=pay.csv) to (file=archive/)', false],
    ['copy from (file=tax.csv) to (file=out/tax.csv)', false],
    ['if (s eq 0) then copy from (file=empty) to (file=out/pay.done) eif', false],
  ])('that may fail, and then: %s', (next, warns) => {
    expect(said(`s copy from (file=pay.csv) to (file=out/pay.csv)\n${next}`).includes('runs even if')).toBe(warns);
  });
});

describe('programs', () => {
  const site = {
    ...SITE,
    programs: { DMNOTIFY: 'tell --from cd', nightly: 'batch', 'load.bat': 'load', del: 'rm --' },
  };

  it.each([
    [
      `run task (PGM=dmnotify, PARM=(CL4'GOOD',F'1',"A (B; $x",&F,DSN=X))`,
      ['tell', '--from', 'cd', 'GOOD', '1', 'A (B; $x', 'a b', 'DSN=X'],
    ],
    ['run job (DSN=PROD.JCL(NIGHTLY))', ['batch']],
    ['run task (pgm=Windows) sysopts="pgm(C:\\Program Files\\LOAD.BAT) args(-q &F)"', ['load', '-q', 'a b']],
    ['run task (pgm=Windows) sysopts="cmd(DEL &F)"', ['rm', '--', 'a b']],
    ['run task (pgm=Windows) sysopts="cmd(cmd /c load.bat 1)"', ['load', '1']],
  ])('stand in for %s', (step, argv) => expect(stepOf(step, { F: data('a b') }, site).command.argv).toEqual(argv));

  it.each([
    'run task (PGM=OTHER)',
    'run job (DSN=LIB(OTHER))',
    'run task sysopts="pgm(D:\\x.exe)"',
    'run task sysopts="cmd(cd x & ren a b)"',
  ])('are named for %s', (step) => expect(said(step, site)).toMatch('programs: {'));

  it('wait for the submit where a symbol names them', () => {
    expect(said('run job (DSN=&JCL) run task (PGM=&P PARM=(A))')).toBe('');
  });
});

describe('a step that cannot run', () => {
  const partners = { box: { url: 'sftp://h' }, web: { url: 'https://h' }, hub: { url: 'dropgate://h' } };
  const site = {
    ...SITE,
    partners,
    host: { hasCommand: (word) => word === 'gzip', hasFile: () => false, hasProcess: () => false },
  };

  it.each([
    ['snode=box run job snode sysopts="x"', 'only another dropgate runs commands'],
    ['snode=box submit file=x subnode=snode', 'runs Processes'],
    ['snode=hub copy from (file=a) to (file=cat sysopts=":pipe=yes:")', 'on this host only'],
    ['snode=web copy from (file=*.a snode) to (file=b/)', 'no way to list'],
    ['snode=web copy from (file=a) to (file=b disp=mod)', 'HTTP cannot append'],
    ['copy from (file=a) to (file=s3://b/k disp=mod)', 'S3 cannot append'],
    ['copy from (file=a sysopts=":xlate.tbl=t:") to (file=b)', 'no table "t"'],
    ['run task sysopts="/opt/cd/load -x"', 'no program "/opt/cd/load"'],
    ['submit file=next.cdp', 'no Process "next.cdp"'],
  ])('is told of: %s', (text, reason) => expect(said(text, site)).toMatch(reason));

  it('is not seen where it can', () => {
    expect(
      said('snode=hub run task snode sysopts="far" run task sysopts="gzip a" run task sysopts="cd x; &C"', site),
    ).toBe('');
  });
});

it('puts a symbol in lower or upper case, and data stays data', () => {
  const { to } = stepOf('copy from (file=a) to (file=&D:upper/&N:lower.x:lowest)', { D: 'out', N: data('A*') });
  expect(to).toMatchObject({ path: 'OUT/a*.x:lowest' });
});

it('refuses an answer that nothing asks for', () => {
  expect(said('s run task answer=1 sysopts="false"')).toMatch('no "if" tests it');
  expect(said('s run task answer=1 retry=(1,75) sysopts="false" if (s eq 1) then exit eif')).toMatch('cannot both');
});

it('bounds what symbols may grow to by the size of the text', () => {
  const doubling = (count) => Array.from({ length: count }, (_, n) => `symbol &A${n + 1}=&A${n}&A${n}\n`).join('');
  expect(() => stepOf(`${doubling(14)} run task sysopts="echo &A14"`, { A0: 'x' })).toThrow('symbols here grow');
  expect(stepOf(`${doubling(8)} run task sysopts="&A8"`, { A0: 'x' }).command.display).toHaveLength(256);
});

describe('the input of DMBATCH', () => {
  function read(lines) {
    const script = new Script();
    return [...lines.flatMap((line) => [...script.add(`${line}\n`)]), ...script.end()].map((written) =>
      parseCommand(written),
    );
  }
  const submits = (lines) => read(lines).flatMap(({ command }) => (command?.verb === 'submit' ? [command] : []));
  const job = [
    "//SENDPAY  JOB (1),'PAY',CLASS=A",
    '//SORT     EXEC PGM=SORT',
    '//SYSIN    DD *',
    '  SORT FIELDS=COPY',
    '/*',
    '//SEND     EXEC PGM=DMBATCH,PARM=(YYSLYNN)',
    '//SYSIN    DD *',
    '  SIGNON USERID=(OPS,) -',
    '         ESF=YES',
    '* THE PAYROLL',
    '  SUBMIT PROC=PAY MAXDELAY=0 -  wait for it',
    '         &EMPTY=,            -',
    "         &TO=\\'out/\\ ||      -",
    "             \\a - b.txt'\\    -",
    '         &FROM=PAY.GDG(0)',
    '  /* AND THEN',
    '     THE REST */',
    '  SUB DSN=PROD.LIB(REST) PRTY=12',
    '  SEL PROC WHERE (PNAME=PAY) TABLE',
    '  SIGNOFF',
    '/*',
  ];
  const expected = [
    { process: { file: 'PAY' }, maxDelayMs: 0, symbols: { EMPTY: '', TO: 'out/a - b.txt', FROM: 'PAY.GDG(0)' } },
    { process: { file: 'PROD.LIB(REST)' }, options: { priority: 12 } },
  ];

  it.each([
    ['a whole job', job],
    ['its commands alone', job.slice(7, -1)],
    ['with no SIGNON', job.slice(9)],
    ['with sequence numbers', job.map((line, at) => line.padEnd(72) + String(at * 100).padStart(8, '0'))],
  ])('is read as %s', (_, lines) => {
    expect(read(lines).flatMap(({ problems }) => problems.filter(({ severity }) => severity === 'error'))).toEqual([]);
    expect(submits(lines)).toMatchObject(expected);
  });

  it('tells of the steps that are not run, and of mistakes at their lines', () => {
    expect(read([...job, '  SUBMIT PROC=X -', '   PRTY=99']).flatMap(({ problems }) => problems)).toMatchObject([
      { line: 2, message: expect.stringMatching('"SORT" is not run') },
      { line: 23, severity: 'error' },
    ]);
  });

  it('is not mistaken for that of UNIX', () => {
    expect(submits(['// nightly', 'submit', ' file=a tracel=2 pnode', ' snode b;'])).toMatchObject([
      { options: { snode: 'b' } },
    ]);
  });
});
