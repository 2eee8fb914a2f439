import { existsSync, readdirSync, readFileSync, statSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { localCommands, pruneTaskFiles } from '../../../../src/endpoints/local/commands/commands.ts';
import { startRecorded } from '../../../../src/endpoints/local/commands/task-files.ts';
import { isRunning, pidsIn, waitFor } from '../../../support/pids.ts';
import { scratch } from '../../../support/scratch.ts';
import { until } from '../../../support/wait.ts';

function host(files = {}) {
  const folder = scratch(files);
  const path = (name) => join(folder, name);
  const commands = () => localCommands({ state: path('state'), folder });
  const usual = { key: 'k', again: false, restart: false, timeoutMs: 0, signal: new AbortController().signal };
  return {
    folder,
    path,
    commands,
    read: (name) => readFileSync(path(name), 'utf8'),
    task: (script, request = {}) => commands().runTask({ ...usual, command: { script, display: script }, ...request }),
    /** As an agent does that dies straight afterwards. */
    abandon: (script) => startRecorded(path('state/tasks/task-k'), { script }, folder),
  };
}

describe('run task', () => {
  it('gives the exit status, and output and errors in their order', async () => {
    const { task, folder } = host();
    const result = await task('pwd; echo two >/dev/stderr; echo three >/dev/stdout; exit 16');
    expect(result).toEqual({ code: 16, output: `${folder}\ntwo\nthree\n`, ending: 'exited' });
  });

  it.each([
    ['an unknown command', 'no-such-program', 127, /no-such-program/],
    ['a syntax error', 'echo "open', 2, /syntax error|unexpected/i],
    ['a command that is killed', 'kill -9 $$', 137, /Killed/],
    ['a prompt', 'read answer', 1, /^$/],
    ['output that is not text', "printf 'a\\0\\377b'", 0, /^a\ufffd\ufffdb$/],
  ])('reports %s', async (_, script, code, output) => {
    expect(await host().task(script)).toEqual({ code, output: expect.stringMatching(output), ending: 'exited' });
  });

  it('keeps both ends of a flood of output, and no more on the disk', async () => {
    const { task, path } = host();
    const { output } = await task('echo first; yes | head -c 20000000; echo last');
    expect(output).toMatch(/^first\n[y\n]+\[\.\.\. output left out \.\.\.\][y\n]+last\n$/);
    expect(statSync(path('state/tasks/task-k.out')).size).toBeLessThan(33_000);
  });

  it('keeps output that just fits whole', async () => {
    expect((await host().task('yes | head -c 32768')).output).toBe('y\n'.repeat(16_384));
  });

  it('ends when its shell does, and leaves a program that it put in the background', async () => {
    const { task, path } = host();
    expect(await task('sleep 600 & echo $! >pids; echo started')).toMatchObject({ code: 0, output: 'started\n' });
    expect((await pidsIn(path('pids'), 1)).map(isRunning)).toEqual([true]);
  });

  it.runIf(process.platform === 'linux')('leaves no child after a cancel, however it hides', async () => {
    const { task, path } = host({ 'child.sh': 'echo $$ >>pids; exec sleep 600' });
    const cancel = new AbortController();
    const ways = ['sh child.sh', 'setsid sh child.sh', '(setsid sh child.sh &)', '(env -i /bin/sh child.sh &)'];
    const result = task(`${ways.join(' & ')} & (trap '' TERM; sh child.sh); touch went-on`, { signal: cancel.signal });
    const pids = await pidsIn(path('pids'), 5);
    cancel.abort(new Error('cancelled'));
    await expect(result).rejects.toThrow('cancelled');
    expect(pids.filter(isRunning)).toEqual([]);
    expect(existsSync(path('went-on'))).toBe(false);
  });

  it('lets a cancelled command clean up, and leaves other commands alone', async () => {
    const { task, path, read } = host();
    const cancel = new AbortController();
    const result = task("trap 'echo tidy >log; exit' TERM; sleep 600 & echo $! >pids; wait", { signal: cancel.signal });
    const other = task(`echo $$ >other; ${waitFor('go')}`, { key: 'other' });
    await Promise.all([pidsIn(path('pids'), 1), pidsIn(path('other'), 1)]);
    cancel.abort(new Error('cancelled'));
    await expect(result).rejects.toThrow('cancelled');
    expect(read('log')).toBe('tidy\n');
    writeFileSync(path('go'), '');
    expect(await other).toMatchObject({ code: 0, ending: 'exited' });
  });

  it('counts a time-out from the first start, and keeps the output and the verdict', async () => {
    const { task, abandon, path } = host();
    await abandon('echo working; sleep 600 & echo $! >pids; wait');
    const pids = await pidsIn(path('pids'), 1);
    const timedOut = { code: 8, output: expect.stringMatching(/^working\n/), ending: 'timed-out' };
    expect(await task('true', { again: true, timeoutMs: 1 })).toEqual(timedOut);
    expect(pids.filter(isRunning)).toEqual([]);
    expect(await task('true', { again: true, restart: true })).toEqual(timedOut);
  });

  it('rejoins a command that still runs, and then gives its saved result', async () => {
    const { task, abandon, path, read } = host();
    const script = `echo ran >>log; ${waitFor('go')}; echo done; exit 3`;
    await abandon(script);
    const rejoined = task(script, { again: true, restart: true });
    await until(() => read('log'));
    writeFileSync(path('go'), '');
    expect(await rejoined).toEqual({ code: 3, output: 'done\n', ending: 'exited' });
    expect(await task(script, { again: true, restart: true })).toEqual(await rejoined);
    expect(read('log')).toBe('ran\n');
  });

  it.each([
    [false, { code: 8, ending: 'interrupted' }],
    [true, { code: 0, ending: 'exited', output: 'second\n' }],
  ])('leaves a command that died with no result to restart=%s', async (restart, expected) => {
    const { task, abandon, path } = host();
    const { leader } = await abandon('echo $$ >pids; exec sleep 600');
    await pidsIn(path('pids'), 1);
    process.kill(-leader.pid, 'SIGKILL');
    expect(await task('echo second', { again: true, restart })).toMatchObject(expected);
  });

  it('does not take another program with the same pid for the command', async () => {
    const leader = { pid: process.pid, mark: 'gone', boot: 'an earlier boot', born: 1 };
    const { task } = host({ 'state/tasks/task-k.run': `${process.pid} ${JSON.stringify({ leader, startedAt: 0 })}\n` });
    expect(await task('true', { again: true })).toMatchObject({ ending: 'interrupted' });
  });

  it('runs a command that the earlier attempt never started, whatever restart says', async () => {
    const { task } = host({ 'state/tasks/task-k.run': '' });
    expect(await task('echo first', { again: true })).toMatchObject({ code: 0, output: 'first\n' });
  });

  it('runs nothing that it cannot record', async () => {
    const { task, path } = host({ state: 'a file' });
    await expect(task('touch ran')).rejects.toThrow(/Cannot record a command in .*state.tasks/);
    expect(existsSync(path('ran'))).toBe(false);
  });

  it('says so when a command is too long to start', async () => {
    await expect(host().task(`: ${'x'.repeat(3_000_000)}`)).rejects.toThrow('too long for this system');
  });
});

it('starts a job once for a key, without waiting for it', async () => {
  const { commands, path, read } = host();
  const command = { script: `echo $$ >>pids; ${waitFor('go')}; echo said; exit 5`, display: '' };
  const first = commands();
  await Promise.all([first.runJob(command, 'k'), first.runJob(command, 'k')]);
  await commands().runJob(command, 'k');
  writeFileSync(path('go'), '');
  await until(() => read('state/tasks/job-k.run').endsWith('exit 5\n') && read('state/tasks/job-k.out') === 'said\n');
  expect(await pidsIn(path('pids'), 1)).toHaveLength(1);
});

it('prunes old commands, but neither recent nor running ones', async () => {
  const { task, abandon, path } = host();
  await pruneTaskFiles(path('state'), 0);
  await Promise.all([task('true', { key: 'old' }), task('true', { key: 'new' }), abandon(waitFor('go'))]);
  await until(() => existsSync(path('state/tasks/task-k.out')));
  for (const key of ['old', 'k']) utimesSync(path(`state/tasks/task-${key}.run`), 1, 1);
  await pruneTaskFiles(path('state'), 3_600_000);
  const kept = new Set(readdirSync(path('state/tasks')).map((name) => name.slice(0, -4)));
  expect(kept).toEqual(new Set(['task-k', 'task-new']));
  writeFileSync(path('go'), '');
  expect(await task('false', { again: true })).toMatchObject({ code: 0 });
});
