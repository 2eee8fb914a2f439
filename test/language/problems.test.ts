import { expect, it } from 'vitest';
import { formatProblem } from '../../src/base/fault.ts';
import { inspectProcess } from '../../src/language/inspect.ts';
import { maskPasswords, restorePasswords } from '../../src/language/mask.ts';
import { parseProcess } from '../../src/language/parse.ts';
import { problemsOf, programOf, treeOf } from './read.ts';

const COPY = 'copy from (file=a) to (file=b)';
const withSysopts = (from, to = ':') => `copy from (file=a sysopts="${from}") to (file=b sysopts="${to}")`;
const startOf = (text) => expect.stringMatching(new RegExp(`^${text.replace(/[()[\].*?$]/g, '\\$&')}`));

it('shows the line with a caret', () => {
  const { tree, problems } = parseProcess('p process\ns1 copy from (file=a) to (file=b dsip=new)', 'p.cdp');
  expect(tree).toBeUndefined();
  expect(problems.map(formatProblem)).toEqual([
    [
      'p.cdp:2:34  "dsip" is not a parameter of "to". Did you mean "disp"?',
      '    s1 copy from (file=a) to (file=b dsip=new)',
      '                                     ^',
    ].join('\n'),
  ]);
});

it.each([
  ['copy from (file=a to (file=b)', '2:11 This "(" is never closed'],
  ['copy from (file=a)) to (file=b)', '2:19 This ")" closes nothing'],
  ['copy from (file=a)', '2:1 This copy has no "to"'],
  ['copy from (pnode) to (file=b)', '2:6 "from" names no file'],
  ['copy from (file=) to (file=b)', "2:17 The file's name is empty"],
  ['copy from (file=my file) to (file=b)', '2:20 "file" needs a value'],
  ['copy from (file=q3 sales.txt) to (file=b)', '2:20 "sales.txt" is not a parameter of "from". Put a name that'],
  ['copy from (file=a pnode snode) to (file=b)', '2:25 Write "pnode" or "snode" here, not both'],
  ['copy from (file=a) to (file=b disp=add)', '2:36 disp cannot be "add". Use new, rpl or mod'],
  ['copy from (file=a) to (file=b file=c)', '2:31 "file" is given twice'],
  ['copy from (file=*/a) to (file=b)', '2:17 A wildcard may stand only in the last part'],
  ['copy from (file=*.a) to (file=?.b)', '2:31 A target can hold one'],
  ['copy from (file=*) to (file=cat sysopts=":pipe=yes:")', '2:12 A command receives one file'],
  [`${COPY} ckpt=often`, '2:37 ckpt cannot be "often"'],
  [`${COPY} disp=new`, '2:32 "disp" is not a parameter of "copy". Put it inside'],
  [
    's1 cpoy from (file=a) to (file=b)',
    '2:4 "cpoy" is not a statement, nor a parameter of "process". Did you mean "copy"?',
  ],
  [withSysopts(':datatype=txt:'), '2:27 datatype cannot be "txt"'],
  [withSysopts(':codepage=(UTF-8,IBM-999):'), '2:27 codepage cannot be "UTF-8,IBM-999"'],
  [withSysopts(':xlate=yes:', ':codepage=037:'), '2:53 "codepage" and "xlate" would both translate'],
  [withSysopts(':', ':permiss=999:'), '2:51 permiss cannot be "999"'],
  [withSysopts('binary'), '2:27 These sysopts cannot be read from "binary" on'],
  [withSysopts(':precomp=yes:'), '2:27 precomp=yes needs a format'],
  ['run task sysopts="ls', '2:18 This quote is never closed'],
  ['/* to do', '2:1 This comment is never closed'],
  ['run sysopts="ls"', '2:1 Write "run task" or "run job"'],
  ['run task pnode', '2:1 "run task" has no command'],
  ['run task sysopts="ls" timeout=soon', '2:31 timeout cannot be "soon"'],
  ['run job (dsn=JCL.LIB(PAY))', '2:10 The job in "JCL.LIB(PAY)" cannot run here'],
  ['run task sysopts="pgm(c:\\bin\\x.exe)"', '2:18 A Windows program cannot run here'],
  [`s1 ${COPY} if (s1 eq 0) then`, '2:35 This "if" is never closed'],
  [`step1 ${COPY} if (stpe1 eq 0) then eif`, '2:38 No step has the label "STPE1". Did you mean "STEP1"?'],
  [`if (s1 eq 0) then eif s1 ${COPY}`, '2:1 "S1" on line 2 has not run yet'],
  [`s1 ${COPY} if (s1 is 0) then eif`, '2:42 "is" is not an operator'],
  [`s1 ${COPY} goto s1`, '2:35 "goto" only goes forward'],
  ['else', '2:1 This "else" has no "if"'],
  [`pend ${COPY}`, '2:6 The Process ended with "pend" on line 2, so this would never run'],
  ['q process', '2:3 A file holds one Process'],
  ['prty=16', '2:6 prty cannot be "16"'],
  ['startt=(02/30/2026)', '2:9 startt cannot hold "02/30/2026"'],
  ['retain=initial startt=(,01:00)', '2:16 retain=initial runs at every start'],
  ['copy from (file=%JOBID) to (file=b)', '2:17 %JOBID exists only on z/OS'],
  ['localacct="dept 7"', '2:1 warning: "pacct" has no effect'],
  ['snodeid=(a,b)', '2:1 warning: "snodeid" has no effect'],
  ['secure=(tls1.2,(A,B),enc=y)', '2:1 warning: "secure" has no effect'],
  [withSysopts(':datatpye=text:'), '2:27 warning: The sysopt "datatpye" has no effect here. Did you mean "datatype"?'],
  [withSysopts(':permiss=600:'), '2:19 warning: "permiss" has no effect on a source'],
  [withSysopts(':datatype=binary:strip.blanks=yes:'), '2:76 warning: "strip.blanks" has no effect'],
  [`${withSysopts(':datatype=text:')} ckpt=1M snod\nexit`, '2:78 warning: "snod" is read as the label of "exit"'],
  [`s1 ${COPY}\nrun task sysopts="rm a"`, '3:1 warning: This command runs even if the copy on line 2 fails'],
  ["&f=a run task sysopts='rm &f'", '2:23 warning: &f is not filled in inside single quotes'],
  ['copy from (file=%FA_FILE_FOUND.) to (file=b)', '2:17 warning: %FA_FILE_FOUND. is filled in only in a rule'],
  ['copy from (file=c:\\a) to (file=b)', '2:17 warning: A backslash is a part of the name here'],
  ['run task sysopts="eval echo &f"', '2:18 warning: A symbol stands in text that a second shell will parse'],
])('finds the one problem in %s', (statement, problem) => {
  expect(problemsOf(`p process\n${statement}`)).toEqual([startOf(problem)]);
});

it('reports every error at once', () => {
  const found = problemsOf('p process prity=3\ncopy from (file=a)\ngoto nowhere');
  expect(found.map((problem) => problem.split(' ')[0])).toEqual(['1:11', '2:1', '3:1']);
});

it.each([
  ['nothing', ' \n', '1:1 A Process starts with "NAME process", but this text is empty'],
  ['more than 1 MB', `p process${' '.repeat(1 << 20)}`, '1:1 This Process is larger than 1 MB'],
  ['deep parentheses', `p process secure=${'('.repeat(100_000)}`, '1:82 Parentheses are nested more than 64 deep'],
  ['deep branches', `p process s ${COPY}\n${'if (s=0) then\n'.repeat(5000)}`, '66:1 "if" is nested more than 64 deep'],
])('refuses %s', (_, text, problem) => {
  expect(problemsOf(text)).toEqual([startOf(problem)]);
});

it('refuses symbols that never end', () => {
  const chain = (count, value) => Array.from({ length: count }, (_, n) => `&s${n}x=${value(`&s${n + 1}x`)}`).join(' ');
  const bind = (defaults) => () => programOf(`p process ${defaults} copy from (file=&s0x) to (file=b)`);
  expect(bind('&s0x=&b &b=&s0x')).toThrow('&s0x is defined by itself');
  expect(bind(chain(100, (next) => next))).toThrow('more than 64 deep');
  expect(bind(`${chain(40, (next) => next + next)} &s40x=${'x'.repeat(1000)}`)).toThrow('more than 16 MB');
});

it('lists the symbols that a Process needs', () => {
  const text =
    'p process &to=/out/ &pw=hush snodeid=(me,&pw) copy from (file=&f) to (file=&to) run job sysopts="a &g 2>&1 && b"';
  expect(inspectProcess(treeOf(text)).symbols).toEqual([
    { name: 'to', default: '/out/' },
    { name: 'pw', optional: true },
    { name: 'f' },
    { name: 'g', optional: true },
  ]);
});

it.each([
  'p process snodeid=(me,hush1)',
  'p process SNODEID = ( me , "hush1 )", hush2 ) prty=1',
  'p process pnodeid=(me -\n hush1)',
  'p process &pw=hush1 snodeid=(me,&pw)',
  'p process run task sysopts="curl ftp://me:hush1@host/ && PGPASSWORD=hush2 psql"',
  `p process run task sysopts="PGPASSWORD='hush1 hush2' psql"`,
])('hides the passwords in %s, and can put them back', (text) => {
  const masked = maskPasswords(text);
  expect(masked).not.toContain('hush');
  expect(treeOf(masked).name).toBe('p');
  expect(restorePasswords(`/* edited */ ${masked}`, text)).toBe(`/* edited */ ${text}`);
  const shown = parseProcess(`${text} oops=1`, 'p.cdp').problems.map(formatProblem).join();
  expect(shown).toContain('oops');
  expect(shown).not.toContain('hush');
});

it('warns a submit of a symbol that a command would not get', () => {
  const tree = treeOf('p process run task sysopts="cd &DIR && rm &F_old 2>&1"');
  expect(inspectProcess(tree, { given: { F: [] } }).problems.map(({ message }) => message)).toEqual([
    startOf('&DIR has no value'),
  ]);
  expect(inspectProcess(tree, ['F', 'DIR']).problems).toEqual([]);
});
