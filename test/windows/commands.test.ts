import { connect } from 'node:net';
import { expect, it } from 'vitest';
import { freePort } from '../support/scratch.ts';
import { until } from '../support/wait.ts';
import { onWindows, SUPPORT, windowsSite } from './wine.ts';

const TOOL = `C:\\node.exe ${SUPPORT}\\tool.cjs`;
const ODD = "a&b ^c !OS! $(d) 'e'.txt";
// Wine's cmd.exe reads a value's % signs again. So it gets only a lone one, in the last value of its line.
const PERCENT = `50% ${ODD}`;
const VARIABLE = '%OS% & %PATH%.txt';
const notesOf = (site, name) => site.read(name).trim().split('\n').map(JSON.parse);
const processOf = (...steps) => `test process\n${steps.map((step, at) => `s${at} ${step}\n`).join('')}pend\n`;
const byProcess = { default: { process: 'p.cdp', args: '&F=%FA_FILE_FOUND. &N=%FA_NOT_PATH. &D=%FA_PATH_FOUND.' } };
const siteWith = (steps, files) => windowsSite(byProcess, { 'p.cdp': processOf(...steps), ...files });

const listens = (port) =>
  new Promise((resolve) => {
    const socket = connect(port, '127.0.0.1', () => resolve(Boolean(socket.destroy())));
    socket.on('error', () => resolve(false));
  });

onWindows('commands on Windows', () => {
  it('gives a name as data to programs, built-in commands and jobs', async () => {
    const site = await siteWith(
      [
        `run task (pgm=Windows) sysopts="pgm(C:\\node.exe) args(${SUPPORT}\\tool.cjs note notes &F &N)"`,
        `run task (pgm=Windows) sysopts="cmd(${TOOL} note notes out\\&N &D && echo &N> echoed)"`,
        'run task (pgm=Windows) sysopts="cmd(copy &F out\\&N)"',
        `run job (dsn=Windows) sysopts="cmd(${TOOL} note job &N)"`,
      ],
      { [`in/${ODD}`]: 'text' },
    );
    expect((await site.run('check')).output).not.toContain('warning');
    const { code, output } = await site.run('run', '--once');
    expect(code, output).toBe(0);
    const [direct, [inFolder, folder]] = notesOf(site, 'notes');
    expect([direct, inFolder, folder]).toEqual([
      [`${site.root}\\in\\${ODD}`, ODD],
      `out\\${ODD}`,
      `${site.root}\\in\\`,
    ]);
    expect([site.read('echoed').trim(), site.read(`out/${ODD}`)]).toEqual([ODD, 'text']);
    expect(await until(() => notesOf(site, 'job'))).toEqual([[ODD]]);
  });

  it("runs a rule's command, and reports a failure with its output", async () => {
    const rules = [
      { name: 'bad', when: { name: 'bad.txt' }, run: 'echo no good& exit 5' },
      { name: 'direct', when: { name: '%*' }, run: `${TOOL} note notes %FA_NOT_PATH.`, onSuccess: 'delete' },
      { name: 'batch', when: { name: '*.dat' }, run: 'keep.bat %FA_FILE_FOUND.', onSuccess: 'delete' },
      { name: 'good', run: 'copy %FA_FILE_FOUND. out\\', onSuccess: 'delete' },
    ];
    const site = await windowsSite(
      { rules, default: undefined },
      {
        [`in/${PERCENT}`]: 'text',
        'in/bad.txt': 'bad',
        'in/b&c ^d !OS!.dat': 'kept',
        'keep.bat': '@copy "%~1" kept.txt\r\n',
        [`in/${VARIABLE}`]: 'text',
      },
    );
    expect((await site.run('run', '--once')).output).toContain('The command ended with status 5: no good');
    expect([site.list('in'), site.list('out')]).toEqual([['bad.txt'], [PERCENT]]);
    expect(notesOf(site, 'notes')).toEqual([[VARIABLE]]);
    expect(site.read('kept.txt')).toBe('kept');
  });

  it('copies with backslashes, wildcards in any case, and through pipes', async () => {
    const bytes = 'line\r\n\x1a\n'.repeat(50_000);
    const site = await siteWith(
      [
        'copy from (file="src\\*.csv" pnode) to (file="out\\" pnode)',
        'copy from (file=&F pnode) to (file="dir\\" pnode)',
        `copy from (file="${TOOL} print &F" sysopts=":pipe=yes:" pnode) to (file="piped\\&N" pnode)`,
        `copy from (file=&F pnode) to (file="${TOOL} save fed" sysopts=":pipe=yes:" pnode)`,
        `copy from (file=&F pnode) to (file="${TOOL} nibble" sysopts=":pipe=yes:" pnode)`,
      ],
      { 'in/a.txt': bytes, 'src/A.CSV': 'A', 'src/b.csv': 'b', 'src/c.txt': 'c' },
    );
    const { output } = await site.run('run', '--once');
    expect(output).toContain('ended before it had read all of the file');
    expect(site.list('out')).toEqual(['A.CSV', 'b.csv']);
    expect(['dir/a.txt', 'piped/a.txt', 'fed'].map((name) => site.read(name) === bytes)).toEqual([true, true, true]);
  });

  it.for(['time-out', 'cancel'])('ends the whole tree at a %s', async (how) => {
    const port = await freePort();
    const limit = how === 'cancel' ? '' : 'timeout=15s';
    const site = await siteWith([`run task sysopts="${TOOL} hide ${port} & echo no" ${limit}`], { 'in/a.txt': 'a' });
    const agent = site.launch(['run', '--once']);
    await until(() => listens(port), agent.output, 45_000);
    if (how === 'cancel') await site.run('cancel', '1');
    expect((await agent.ended()).output).toMatch(how === 'cancel' ? /cancel/i : /time limit/);
    expect(await listens(port)).toBe(false);
  });

  it('finds a task again after a crash, and does not run it twice', async () => {
    const site = await siteWith([`run task sysopts="${TOOL} wait log go"`], { 'in/a.txt': 'a' });
    const first = site.launch(['run']);
    await until(() => site.has('log'), first.output, 45_000);
    await first.kill();
    const second = await site.start();
    site.write({ go: '' });
    await second.logged('ended with status 3');
    expect(site.read('log')).toBe('started\n');
  });
});
