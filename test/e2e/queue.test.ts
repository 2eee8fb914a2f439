import { rmSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { startFileSite } from '../support/file-site.ts';
import { isRunning, pidsIn, waitFor } from '../support/pids.ts';
import { until } from '../support/wait.ts';
import { gated, note, queueSite } from './queue-site.ts';

const standing = (entries) =>
  Object.fromEntries(entries.map((entry) => [entry.process, `${entry.queue} ${entry.status}`]));

function soon(seconds) {
  const time = new Date(Date.now() + seconds * 1000);
  return `(${time.getMonth() + 1}/${time.getDate()}/${time.getFullYear()},${time.toTimeString().slice(0, 8)})`;
}

describe('the queue', () => {
  it('keeps each Process in its queue across a kill, and runs no finished step again', async () => {
    const here = await queueSite({ queue: { parallel: 1 } });
    const first = await here.start();
    const running = await here.submit(`running process\n${note('one')}${gated('two')}`);
    await here.hasRun('two');
    const heads = ['waiting process', 'timed process startt=(tomorrow,23:59)', 'held process hold=yes startt=(,00:00)'];
    for (const head of [...heads, 'kept process retain=yes']) await here.submit(`${head}\n${note(head.split(' ')[0])}`);
    const parked = { timed: 'timer WS', held: 'hold HI', kept: 'hold HR' };
    expect(standing(await here.json(['queue']))).toEqual({ running: 'exec EX', waiting: 'wait WA', ...parked });

    await first.stop('SIGKILL');
    here.write({ gate: '' });
    await here.start();
    await here.reaches(running, 'succeeded');
    await here.reaches(running + 1, 'succeeded');
    expect(standing(await here.json(['queue']))).toEqual(parked);
    expect(here.ran().filter((word) => word !== 'two')).toEqual(['one', 'waiting']);
  });

  it('takes the highest priority first, and the oldest among equals', async () => {
    const here = await queueSite({ queue: { parallel: 1 } });
    for (const [name, priority] of Object.entries({ low: 1, plain: 10, top: 15, later: 10 })) {
      await here.submit(`${name} process prty=${priority}\n${note(name)}`);
    }
    await here.succeeds('run', '--once');
    expect(here.ran()).toEqual(['top', 'plain', 'later', 'low']);
  });

  it('keeps the slots below its class from a Process', async () => {
    const here = await queueSite({ queue: { parallel: 3 } });
    for (const name of ['a', 'b']) await here.submit(`${name} process class=3\n${gated(name)}`);
    const plain = await here.submit(`c process prty=1\n${note('c')}`);
    await here.start();
    await here.reaches(plain, 'succeeded');
    expect(standing(await here.json(['queue']))).toEqual({ a: 'exec EX', b: 'wait WA' });
    here.write({ gate: '' });
    await here.hasRun('b');
  });

  it('starts a Process at its time, and runs a copy of a retained one at each release or start', async () => {
    const here = await queueSite();
    const initial = await here.submit(`i process retain=initial\n${note('initial')}`);
    const kept = await here.submit(`k process retain=yes\n${note('kept')}`);
    await here.start();
    const timed = await here.submit(`t process startt=${soon(2)}\n${note('timed')}`);
    const { nextAt = 0 } = await here.operations.entry(timed);
    const [{ created }] = await here.json(['release', String(kept)]);
    expect(await here.reaches(created, 'succeeded')).toMatchObject({ origin: 'retained', process: 'k' });
    expect((await here.reaches(timed, 'succeeded')).startedAt).toBeGreaterThanOrEqual(nextAt);
    await here.hasRun('initial');
    expect(here.ran().sort()).toEqual(['initial', 'kept', 'timed']);
    expect((await here.json(['queue'])).map(({ number }) => number)).toEqual([initial, kept]);
  });

  it('makes the short and the long retries, holds in error, and delivers after "retry --all"', async () => {
    const retry = { short: { wait: '50ms', attempts: 2 }, long: { wait: '300ms', attempts: 1 } };
    const here = await queueSite({ retry, default: { send: 'out/sub/' } }, { 'out/sub': 'in the way' });
    await here.start();
    here.write({ 'in/a.csv': 'rows' });
    const { notes } = await here.reaches(1, 'HE');
    expect(notes.map(({ kind }) => kind)).toEqual(['retry', 'retry', 'retry', 'held']);
    expect(notes[3].time - notes[2].time).toBeGreaterThan(250);
    expect(await here.succeeds('status')).toContain('1 Process is held in error');
    rmSync(here.path('out/sub'));
    await here.succeeds('retry', '--all');
    await here.reaches(1, 'succeeded');
    expect(here.read('out/sub/a.csv')).toBe('rows');
  });

  it('does not retry what cannot pass, and on "retry" repeats only the steps that failed', async () => {
    const here = await queueSite();
    await here.start();
    const number = await here.submit(`p process\n${note('one')}copy from (file=a.txt) to (file=out/a.txt)`);
    const failed = await here.reaches(number, 'failed');
    expect(failed).toMatchObject({ code: 8, error: expect.stringContaining('a.txt') });
    expect(failed.notes.filter(({ kind }) => kind === 'retry')).toEqual([]);
    here.write({ 'a.txt': 'there now' });
    await here.succeeds('retry', number);
    await here.reaches(number, 'succeeded');
    expect([here.ran(), here.read('out/a.txt')]).toEqual([['one'], 'there now']);
  });

  it('holds, releases and cancels, leaves no child behind, and says who did it', async () => {
    const here = await queueSite();
    const held = await here.submit(`held process\n${note('held')}`);
    await here.succeeds('hold', held);
    await here.start();
    const long = await here.submit(
      `long process\nrun task sysopts="sleep 600 & echo $! >> pids; wait"\n${note('never')}`,
    );
    const [child] = await pidsIn(here.path('pids'), 1);
    await here.succeeds('cancel', long);
    await here.reaches(long, 'cancelled');
    await until(() => !isRunning(child));
    expect((await here.operations.entry(held)).status).toBe('HO');
    await here.succeeds('release', held);
    const { notes } = await here.reaches(held, 'succeeded');
    expect(notes).toMatchObject(['held', 'released'].map((kind) => ({ kind, by: expect.stringMatching(/./) })));
    expect(here.ran()).toEqual(['held']);
    expect(await here.run(['hold', String(held)])).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('has ended'),
    });
  });

  it('runs the files of an ordered rule one at a time, oldest first', async () => {
    const task = `echo start &N >> ran; ${waitFor('gate')}; sleep 0.05; echo end &N >> ran`;
    const rules = [{ name: 'r', when: { name: '*' }, process: 'p.cdp', args: '&N=%FA_NOT_PATH.', ordered: true }];
    const here = await queueSite({ rules }, { 'p.cdp': `p process\nrun task sysopts="${task}"` });
    await here.start();
    for (const [index, name] of ['c', 'a', 'b'].entries()) {
      here.write({ [`in/${name}`]: name });
      await here.reaches(index + 1, index === 0 ? 'EX' : 'WA');
    }
    expect(await here.succeeds('queue')).toContain('Waits for its turn behind Process 1');
    here.write({ gate: '' });
    await here.reaches(3, 'succeeded');
    expect(here.ran()).toEqual(['start c', 'end c', 'start a', 'end a', 'start b', 'end b']);
  });

  it('delivers other files while a target hangs', async () => {
    const slow = await startFileSite({ intercept: ({ method }) => method === 'PUT' });
    const rules = [{ name: 'slow', when: { name: 'slow*' }, send: 'slow:/' }];
    const here = await queueSite({ rules, partners: { slow: slow.partner }, queue: { parallel: 3, perTarget: 2 } });
    await here.start();
    here.write(Object.fromEntries([1, 2, 3, 4, 5, 6].map((index) => [`in/slow${index}`, Buffer.alloc(100_000)])));
    await until(() => slow.requests.filter(({ method }) => method === 'PUT').length >= 2);
    here.write({ 'in/quick': 'x' });
    await until(() => here.has('out/quick'));
    expect(await here.json(['queue', '--partner', 'slow'])).toHaveLength(6);
  });
});

describe('stop', () => {
  it.each([
    [[], ['one', 'two']],
    [['--steps'], ['one']],
  ])('%j lets the running work end, starts no more, and the next start goes on', async (flags, done) => {
    const here = await queueSite({ queue: { parallel: 1 } });
    await here.submit(`p process\n${gated('one')}${note('two')}`);
    await here.submit(`q process\n${note('next')}`);
    const agent = await here.start();
    await here.hasRun('one');
    await here.succeeds('stop', ...flags, '--no-wait');
    await until(() => /stopping/i.test(agent.output()), agent.output);
    here.write({ gate: '' });
    expect((await agent.ended).code).toBe(0);
    expect(here.ran()).toEqual(done);
    await here.succeeds('run', '--once');
    expect(here.ran()).toEqual(['one', 'two', 'next']);
  });

  it('--now interrupts the running step, returns when dropgate has gone, and loses nothing', async () => {
    const here = await queueSite();
    const number = await here.submit(`p process\n${gated('one')}${note('two')}`);
    const agent = await here.start();
    await here.hasRun('one');
    expect(await here.succeeds('stop', '--now')).toContain('Stopped.');
    expect((await here.operations.status()).members).toEqual([]);
    expect([(await agent.ended).code, here.ran()]).toEqual([0, ['one']]);
    here.write({ gate: '' });
    await here.succeeds('run', '--once');
    expect((await here.operations.entry(number)).state).toBe('succeeded');
    expect(here.ran().at(-1)).toBe('two');
  });
});
