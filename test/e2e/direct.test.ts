import { expect, it } from 'vitest';
import { gated, note, queueSite } from './queue-site.ts';

it('runs a script as people write it, and exits with the completion code', async () => {
  const files = { 'a.txt': 'payroll', 'exit.cdp': 'leave process\nrun task sysopts="exit &CODE"\npend;' };
  const here = await queueSite({}, files);
  await here.start();
  const script = `submit maxdelay=unlimited
      NIGHTLY   process  snode=test snodeid=(me,letmein)
      step1     copy from (file=${here.path('a.txt')} pnode sysopts=":datatype=binary:")
                     ckpt = 2M compress extended
                     to (file=${here.path('out/a.txt')} snode disp=rpl)
      pend ;
      sel stat pnum=1;
      quit;
      submit file=never.cdp;`;
  const { code, stdout, stderr } = await here.direct(script, '-x', '-r', '-n', 'localhost', '-p', '1363');
  expect([code, here.read('out/a.txt')]).toEqual([0, 'payroll']);
  expect(stdout).toContain('Process Submitted, Process Number = 1\n_CDPNUM_ 1\n');
  expect(stdout).toMatch(/^P CTRC +\d\d\/\d\d\/\d{4} [\d:]{8} NIGHTLY +1 +step1 +0 +SCPA000I$/m);
  expect(stdout).toContain('snodeid=(me,********)');
  expect(stdout + stderr).not.toContain('letmein');

  const exits = [4, 12, 0].map((status) => `sub file=exit.cdp &CODE=${status} maxdelay=0;\r\n`).join('');
  const stopped = await here.direct(Buffer.from(`\ufeff${exits}`, 'utf16le'), '-s', '-e', '4');
  expect(stopped.code).toBe(12);
  expect(stopped.stdout).toBe(
    'Process Submitted, Process Number = 2\nReturn code = 4\nProcess Submitted, Process Number = 3\nReturn code = 12\n',
  );
});

it('changes, deletes, views and selects what is queued, while no dropgate runs', async () => {
  const here = await queueSite({}, { 'p.cdp': `p process hold=yes\n${note('p')}` });
  const { code, stdout } = await here.direct(`
    sub file=p.cdp newname=pay1; sub file=p.cdp newname=pay2; sub file=p.cdp newname=other;
    cha pro pname=pay* snode=test prty=14; cha pro pnum=2 rel; del pro pnum=3;
    sel pro queue=hold; view pro pnum=2;`);
  expect(code).toBe(0);
  expect(stdout.match(/^\w+ +\d +\S+ +test +[A-Z]+ +[A-Z]+$/gm)).toEqual([expect.stringMatching(/^pay1 .* HOLD +HI$/)]);
  expect(stdout).toMatch(/Process Name +=> pay2\n[\s\S]*Priority +=> 14\n[\s\S]*echo p >> ran/);
  expect((await here.operations.history({})).items).toMatchObject([
    { state: 'cancelled', priority: 10 },
    { status: 'WA', priority: 14 },
    { status: 'HI', priority: 14 },
  ]);
});

it('warns when maxdelay runs out, flushes at the end of a step or at once, and stops dropgate', async () => {
  const here = await queueSite();
  const agent = await here.start();
  const late = await here.direct(
    `sub a process ${gated('a')}${note('a2')} pend; sub maxdelay=00:00:01 b process ${gated('b', 'never')};`,
  );
  expect(late).toMatchObject({ code: 4, stderr: expect.stringContaining('stays in the queue') });
  await Promise.all([here.hasRun('a'), here.hasRun('b')]);
  expect((await here.direct('del pro pnum=1;')).code).toBe(8);
  expect((await here.direct('flush pro pname=a hold=yes; flush pro pname=b force=yes;')).code).toBe(0);
  await here.reaches(2, 'cancelled');
  here.write({ gate: '' });
  await here.reaches(1, 'HS');
  expect(here.ran().sort()).toEqual(['a', 'b']);
  await here.direct('cha pro pnum=1 release;');
  await here.reaches(1, 'succeeded');
  expect(here.ran().sort()).toEqual(['a', 'a2', 'b']);
  expect((await here.direct('stop;')).code).toBe(0);
  expect((await agent.ended).code).toBe(0);
});

it("shows a mistake on the script's line, queues nothing for it, and goes on", async () => {
  const here = await queueSite();
  const { code, stderr } = await here.direct(
    `sel pro;\nsubmit\n bad process\n copy from (file=a) too (file=b)\n pend;\nsub good process ${note('x')};`,
  );
  expect(code).toBe(8);
  expect(stderr).toMatch(/^stdin:4:21 .*"too".*\n {5}copy from \(file=a\) too \(file=b\)\n {24}\^$/m);
  expect((await here.operations.queue({})).items).toMatchObject([{ process: 'good' }]);
  const elsewhere = await here.direct(`sub lost process ${note('x')};`, '-n', 'other.invalid');
  expect(elsewhere).toMatchObject({ code: 8, stdout: '' });
});
