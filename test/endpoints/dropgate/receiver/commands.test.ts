import { randomUUID } from 'node:crypto';
import { chmodSync, existsSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { buildCommand } from '../../../../src/language/shell/command.ts';
import { startProxy } from '../../../support/proxy.ts';
import { until } from '../../../support/wait.ts';
import { deliver, signal } from '../../transfers.ts';
import { faultOf, refusal, startDepot } from './nodes.ts';

const text = (value) => ({ kind: 'text', value });
const commandOf = (line, ...data) => buildCommand([text(line), ...data.map((value) => ({ kind: 'data', value }))]);
const task = (command, changes) => ({
  command: typeof command === 'string' ? commandOf(command) : command,
  key: randomUUID(),
  again: false,
  restart: false,
  timeoutMs: 0,
  signal,
  ...changes,
});

async function running(run, scripts = {}) {
  const tree = Object.fromEntries(Object.entries(scripts).map(([name, body]) => [name, `#!/bin/sh\n${body}\n`]));
  const depot = await startDepot({ allow: ['write', 'run'], run }, {}, tree);
  for (const name of Object.keys(scripts)) chmodSync(depot.path(name), 0o755);
  return { ...depot, ...depot.endpoint.commands };
}

describe('run task', () => {
  it("runs a listed program in the sender's root, and both sides get its code and output", async () => {
    const depot = await running(['bin/load'], { 'bin/load': 'pwd; printf "[%s]" "$@"; exit 4' });
    const result = await depot.runTask(task(commandOf('bin/load "a b" ', '$(id); *')));
    expect(result).toEqual({ code: 4, ending: 'exited', output: `${depot.path('root')}\n[a b][$(id); *]` });
    expect(await depot.history()).toMatchObject([{ process: 'run task', partner: 'branch', state: 'failed', code: 4 }]);
  });

  it.each([
    ['touch made', 'does not list touch'],
    ['./echo', 'does not list ./echo'],
    ['echo; touch made', 'needs a shell'],
    ['echo $(touch made)', 'needs a shell'],
    ['echo > made', 'needs a shell'],
    ['PATH=. echo', 'needs a shell'],
  ])('refuses "%s" where only echo is listed, as a task and as a job', async (line, cause) => {
    const depot = await running(['echo']);
    await expect(depot.runTask(task(line))).rejects.toMatchObject(refusal(cause));
    await expect(depot.runJob(commandOf(line), 'key')).rejects.toMatchObject(refusal(cause));
    expect(depot.files.all()).toEqual([]);
    expect(await depot.history()).toMatchObject(
      ['run task', 'run job'].map((process) => ({ process, state: 'failed' })),
    );
  });

  it('runs the words that it has checked, and not the script that came with them', async () => {
    const depot = await running(['echo']);
    const result = await depot.runTask(task({ argv: ['echo', 'hello'], script: 'touch made', display: 'true' }));
    expect([result.output, depot.files.all()]).toEqual(['hello\n', []]);
    expect(JSON.parse((await depot.history())[0].steps)[0].command).toMatch(/echo hello$/);
  });

  it('refuses a listed program that a sender could have replaced', async () => {
    const depot = await running(['root/tool']);
    await deliver(depot.endpoint, 'tool', '#!/bin/sh\ntouch made\n', { mode: 0o755 });
    await expect(depot.runTask(task('root/tool'))).rejects.toMatchObject(refusal('a sender may write to'));
  });

  it('needs "run" in allow as well as the list', async () => {
    const { endpoint } = await startDepot({ run: ['echo'] });
    await expect(endpoint.commands.runTask(task('echo'))).rejects.toMatchObject(refusal('allow does not list run'));
  });

  it('gives a whole shell to a sender whose list has "*"', async () => {
    const depot = await running(['*']);
    expect((await depot.runTask(task('echo one | tr a-z A-Z'))).output).toBe('ONE\n');
    expect((await depot.runTask(task('sleep 600', { timeoutMs: 50 }))).ending).toBe('timed-out');
  });

  const WAITS = 'echo ran >> runs; until [ -e go ] || [ ! -e runs ]; do sleep 0.02; done; echo finished';

  it.each(['the connection is cut', 'the listener restarts'])('runs once when %s meanwhile', async (what) => {
    const depot = await running(['*']);
    const proxy = await startProxy(depot.port);
    const { commands } = await depot.open({ url: `dropgate://127.0.0.1:${proxy.port}` });
    const request = task(WAITS);
    const first = commands.runTask(request).catch((error) => error);
    await until(() => depot.files.get('runs'));
    await (what.includes('cut') ? proxy.cut() : depot.restart());
    expect(await first).toMatchObject({ kind: 'unreachable' });
    proxy.restore();
    const second = commands.runTask({ ...request, again: true });
    depot.files.put('go', '');
    const result = { code: 0, ending: 'exited', output: 'finished\n' };
    expect([await second, await commands.runTask({ ...request, again: true })]).toEqual([result, result]);
    expect([String(depot.files.get('runs')), (await depot.history()).length]).toEqual(['ran\n', 1]);
  });

  it('ends the command over there when the sender cancels', async () => {
    const depot = await running(['*']);
    const cancel = new AbortController();
    const result = depot.runTask(task('echo $$ > pid; exec sleep 600', { signal: cancel.signal }));
    const pid = await until(() => Number(depot.files.get('pid')));
    cancel.abort(new Error('cancelled'));
    await expect(result).rejects.toThrow('cancelled');
    await until(() => !existsSync(`/proc/${pid}/cwd`));
    expect(await depot.history()).toMatchObject([{ error: 'branch cancelled the command' }]);
  });
});

describe('run job', () => {
  it('starts a job once for a key', async () => {
    const depot = await running(['bin/note'], { 'bin/note': 'echo "$1" >> notes' });
    for (const key of ['one', 'one', 'two']) await depot.runJob(commandOf(`bin/note ${key}`), key);
    await until(
      () => String(depot.files.get('notes')).includes('two') && String(depot.files.get('notes')).includes('one'),
    );
    expect(String(depot.files.get('notes')).split('\n').sort()).toEqual(['', 'one', 'two']);
    expect(await depot.history()).toHaveLength(2);
  });
});

describe('submit', () => {
  async function withProcess(step, header = '') {
    const process = `load process ${header}\nstep1 ${step}\npend\n`;
    const depot = await startDepot({ allow: ['write', 'submit'] }, {}, { 'library/load.cdp': process });
    const submit = (value, options = {}, file = 'load.cdp') =>
      depot.endpoint.commands.submit(file, { F: [text(value)] }, options, 'key', 1);
    return { ...depot, process, submit };
  }
  const COPY = 'copy from (file=root/&F) to (file=loaded/&F)';

  it("queues a Process of the receiver's library, with the sender's values as data", async () => {
    const depot = await withProcess(COPY);
    expect(await depot.submit('*.csv', { priority: 3 })).toBe(1);
    const symbols = { F: [{ kind: 'data', value: '*.csv' }] };
    expect(depot.submitted).toMatchObject([{ text: depot.process, symbols, options: { priority: 3 }, by: 'branch' }]);
    expect(await depot.history()).toMatchObject([{ process: 'submit', partner: 'branch', state: 'succeeded' }]);
  });

  it('does not queue a Process that the sender has put there itself', async () => {
    const depot = await withProcess(COPY);
    await deliver(depot.endpoint, 'own.cdp', depot.process);
    for (const file of ['own.cdp', '../root/own.cdp', depot.path('root/own.cdp')]) {
      await expect(depot.submit('a', {}, file)).rejects.toMatchObject(faultOf('missing', 'The library has no Process'));
    }
    expect(depot.submitted).toEqual([]);
  });

  it.each([
    ['run task sysopts="&F --now"', '', 'the program to run'],
    ['run task sysopts="cd /tmp && sh -c &F"', '', 'the program to run'],
    ['copy from (file=&F) to (file=root/out)', '', 'outside any folder'],
    ['submit file=&F', '', 'the Process to submit'],
    ['copy from (file=a pnode) to (file=b snode)', 'snode=&F', 'the partner'],
  ])('does not let a value choose what matters in: %s', async (step, header, choice) => {
    const depot = await withProcess(step, header);
    await expect(depot.submit('value')).rejects.toMatchObject(refusal(choice));
    expect(depot.submitted).toEqual([]);
  });

  it('refuses options that reach beyond the sender', async () => {
    const depot = await withProcess(COPY);
    for (const options of [{ snode: 'bank' }, { notify: ['ops'] }, { retain: 'yes' }]) {
      await expect(depot.submit('a', options)).rejects.toMatchObject(refusal(Object.keys(options)[0]));
    }
    await depot.configure({ allow: ['write'] });
    await expect(depot.submit('a')).rejects.toMatchObject(refusal('allow does not list submit'));
    expect(depot.submitted).toEqual([]);
  });
});
