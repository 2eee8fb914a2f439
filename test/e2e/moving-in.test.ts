import { spawnSync } from 'node:child_process';
import { symlinkSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { programPath } from '../support/program.ts';
import { queueSite } from './queue-site.ts';

it('is direct, with its exit statuses, through a link beside the configuration', async () => {
  const here = await queueSite();
  await here.start();
  for (const name of ['direct', 'ndmcli']) symlinkSync(programPath(), here.path(name));
  const status = (name, input, ...flags) => spawnSync(process.execPath, [here.path(name), ...flags], { input }).status;
  const ending = (code) => `submit maxdelay=unlimited p process run task sysopts="exit ${code}" pend;`;
  expect([status('direct', ending(4)), status('ndmcli', ending(5), '-x'), status('direct', '', '--nonsense')]).toEqual([
    0, 8, 8,
  ]);
  expect((await here.direct(ending(5))).code).toBe(5);
});

it('runs a DMBATCH job whose Process calls a mainframe program, and stops at what it does not know', async () => {
  const process = [
    'PAY      PROCESS &SET=X',
    'SEND     COPY FROM (DSN=&SET.* DISP=SHR) -',
    '              TO   (DSN=out/D1.* DISP=(,CATLG))',
    '         IF (SEND = 0) THEN',
    "           RUN TASK (PGM=DMNOTIFY, PARM=(CL4'GOOD',&SET))",
    '         EIF',
  ].join('\n');
  const here = await queueSite(
    { programs: { dmnotify: 'echo >> ran' } },
    { 'pay.cdp': process, 'PAY.A': 'a', 'PAY.B': 'b' },
  );
  await here.start();
  const job = ' SIGNON USERID=(OPS,LETMEIN)\n SUBMIT PROC=PAY MAXDELAY=UNLIMITED -\n   &SET=PAY\n SIGNOFF\n';
  const { code, stdout } = await here.direct(job, '-x');
  expect([code, here.list('out'), here.ran()]).toEqual([0, ['D1.PAY.A', 'D1.PAY.B'], ['GOOD PAY']]);
  expect(stdout).not.toContain('LETMEIN');
  expect(await here.direct(' SIGNON\n IF (LASTCC = 8) THEN\n SUBMIT PROC=PAY\n')).toMatchObject({
    code: 8,
    stdout: '',
  });
  expect((await here.run(['check', here.path('pay.cdp')])).code).toBe(0);
});

describe('a code that is an answer', () => {
  it('ends a handled branch as a success, and any other code as a failure', async () => {
    const here = await queueSite();
    await here.start();
    const asking = (code) =>
      `p process ask run task answer=(1,2) sysopts="exit ${code}" if (ask eq 1) then run task sysopts="echo no >> ran" eif`;
    await here.reaches(await here.submit(asking(1)), 'succeeded');
    expect(await here.reaches(await here.submit(asking(3)), 'failed')).toMatchObject({ code: 3 });
    expect(here.ran()).toEqual(['no']);
  });

  it('lets an arrival be deleted only if another copy has delivered it', async () => {
    const process = `p process
      first copy from (file=&F) to (file=out/taken disp=new) answer=yes
      if (first ne 0) then
        may run task answer=1 sysopts="grep -q spare &F"
        if (may eq 0) then copy from (file=&F) to (file=out/) eif
      eif`;
    const rule = { process: 'p.cdp', args: '&F=%FA_FILE_FOUND.', onSuccess: 'delete' };
    const here = await queueSite(
      { default: rule },
      { 'p.cdp': process, 'out/taken': '', 'in/a': 'spare', 'in/b': 'only' },
    );
    await here.run(['run', '--once']);
    expect([here.list('in'), here.list('out')]).toEqual([['b'], ['a', 'taken']]);
  });
});

it('runs a command again that says "try later", and holds it when the retries are used up', async () => {
  const here = await queueSite({ retry: { short: { wait: '50ms', attempts: 3 }, long: { attempts: 0 } } });
  await here.start();
  const until = (tries) =>
    `p process run task retry=(75,111) sysopts="echo x >> ran; test $(wc -l < ran) -ge ${tries} || exit 75"`;
  await here.reaches(await here.submit(until(3)), 'succeeded');
  expect(here.ran()).toHaveLength(3);
  expect((await here.reaches(await here.submit(until(99)), 'HE')).error).toMatch('status 75');
  expect(here.ran()).toHaveLength(7);
});

it('masks a password that is given in a symbol, in all that is recorded or logged', async () => {
  const files = {
    'child.cdp': 'child process run task sysopts="echo &X; exit 1"',
    'p.cdp': `p process
      run task sysopts="echo &PASSWORD --password &K; test &PASSWORD = Tr0ub4dor && echo right >> ran; exit 1"
      last copy from (file="echo &K >&2; exit 1" sysopts=":pipe=yes:") to (file=out/a)
      if (last eq 0) then exit eif
      submit file=child.cdp &X=user:&PASSWORD`,
  };
  const here = await queueSite({}, files);
  await here.succeeds('submit', here.path('p.cdp'), '&PASSWORD=Tr0ub4dor', '&K=c0rrecth0rse');
  const log = await here.run(['run', '--once', '--verbose']);
  const shown = JSON.stringify([
    log,
    await here.operations.entry(1),
    await here.operations.entry(2),
    await here.json(['events']),
  ]);
  expect(here.ran()).toEqual(['right']);
  expect(shown).toContain('echo user:***');
  expect(shown).not.toMatch(/Tr0ub4dor|c0rrecth0rse/);
});
