import { readFileSync, statSync, writeFileSync } from 'node:fs';
import { gunzipSync } from 'node:zlib';
import { describe, expect, it } from 'vitest';
import { isRunning, pidsIn, waitFor } from '../support/pids.ts';
import { site } from '../support/program.ts';
import { until } from '../support/wait.ts';

async function node(files = {}, settings = {}) {
  const place = await site({ watch: undefined, default: undefined, ...settings }, files);
  const submit = (steps, ...args) => {
    place.write({ 'p.cdp': `p process\n${steps}\npend;` });
    return place.json(['submit', place.path('p.cdp'), ...args]);
  };
  const entry = async (number) => (await place.json(['history', String(number)]))[0];
  return {
    ...place,
    submit,
    /** Submits the steps, runs all that is queued, and gives the Process's history. */
    async once(steps, ...args) {
      const { number } = await submit(steps, ...args);
      await place.run(['run', '--once']);
      return entry(number);
    },
    ended: (number) => until(() => entry(number).then((found) => found.endedAt && found)),
  };
}

const codes = ({ steps }) => steps.filter(({ kind }) => kind !== 'if').map(({ label, code }) => `${label} ${code}`);

describe('copy', () => {
  it('creates, refuses, replaces and appends by disp, and goes on after a failed step', async () => {
    const { once, read, list, path } = await node({ a: 'A\r\n', b: 'B', 'out/old': 'old' });
    const done = await once(`
      new    copy from (file=a) to (file=out/new disp=new sysopts=":permiss=604:")
      taken  copy from (file=b) to (file=out/new disp=new)
      absent copy from (file=none) to (file=out/none)
      rpl    copy from (file=b) to (file=out/old disp=rpl)
      mod1   copy from (file=a) to (file=out/log disp=mod)
      mod2   copy from (file=b) to (file=out/log disp=mod)
      folder copy from (file=b) to (file=out/deep/er/)`);
    expect(codes(done)).toEqual(['new 0', 'taken 8', 'absent 8', 'rpl 0', 'mod1 0', 'mod2 0', 'folder 0']);
    expect(done).toMatchObject({ state: 'failed', code: 8 });
    expect(done.steps[1].message).toContain('exists');
    expect(list('out')).toEqual(['deep', 'log', 'new', 'old']);
    expect(['new', 'old', 'log', 'deep/er/b'].map((name) => read(`out/${name}`))).toEqual([
      'A\r\n',
      'B',
      'A\r\nB',
      'B',
    ]);
    expect(statSync(path('out/new')).mode & 0o777).toBe(0o604);
  });

  it('copies what a wildcard matches, and fails when that is nothing', async () => {
    const files = { 'd/1.csv': '1\r\n', 'd/2 *.csv': '2', 'd/.3.csv': '', 'd/4.CSV': '', 'd/5.csv/': '' };
    const { once, read, list } = await node(files);
    const done = await once(`
      all  copy from (file=d/*.c?v sysopts=":datatype=text:") to (file=out)
      none copy from (file=d/*.pdf) to (file=out/)`);
    expect(codes(done)).toEqual(['all 0', 'all 0', 'none 8']);
    expect(list('out').map((name) => [name, read(`out/${name}`)])).toEqual([
      ['1.csv', '1\n'],
      ['2 *.csv', '2\n'],
    ]);
  });

  it('converts, and publishes nothing of a file that it cannot convert', async () => {
    const table = Buffer.from(Array.from({ length: 256 }, (_, byte) => (byte === 0x2c ? 0x3b : byte)));
    const { once, read, list, path } = await node({ pay: 'Zoë,12\r\n', euro: `${'ok\n'.repeat(500_000)}5 €\n`, table });
    const done = await once(`
      host  copy from (file=pay) to (file=out/host sysopts="codepage(IBM-1047) record.length(8)")
      table copy from (file=pay sysopts=":xlate.tbl=table:") to (file=out/table)
      euro  copy from (file=euro) to (file=out/euro sysopts=":codepage=(UTF-8,IBM-500):")`);
    expect(codes(done)).toEqual(['host 0', 'table 0', 'euro 8']);
    expect(done.steps[0]).toMatchObject({ bytesRead: 9, bytesWritten: 8 });
    expect(done.steps[2].message).toContain('line 500001, column 3: IBM-500 has no "€"');
    expect(list('out')).toEqual(['host', 'table']);
    expect([readFileSync(path('out/host'), 'hex'), read('out/table')]).toEqual(['e996536bf1f24040', 'Zoë;12\r\n']);
  });

  it('reads from and writes to commands', async () => {
    const { once, read, list, path } = await node({ a: 'one\n' });
    const done = await once(`
      from  copy from (file="gzip -c a" sysopts=":pipe=yes:") to (file=out/a.gz)
      both  copy from (file="echo two" sysopts=":pipe=yes:") to (file="tr a-z A-Z >got" sysopts=":pipe=yes:")
      half  copy from (file="echo half; echo lost it >&2; exit 3" sysopts=":pipe=yes:") to (file=out/half)
      deaf  copy from (file=a) to (file=true sysopts=":pipe=yes:")`);
    expect(codes(done)).toEqual(['from 0', 'both 0', 'half 8', 'deaf 8']);
    expect(done.steps[2].message).toMatch(/exited with 3: lost it$/);
    expect(list('out')).toEqual(['a.gz']);
    expect([`${gunzipSync(readFileSync(path('out/a.gz')))}`, read('got')]).toEqual(['one\n', 'TWO\n']);
  });

  it('never lets a command take a part of a file for the whole when dropgate is killed', async () => {
    const { submit, start, ended, has, path } = await node();
    const agent = await start();
    const { number } = await submit(`
      load copy from (file="echo half; ${waitFor('never')}" sysopts=":pipe=yes:")
                to   (file="echo $$ >pids; cat >/dev/null; touch loaded" sysopts=":pipe=yes:")`);
    const [receiver] = await pidsIn(path('pids'), 1);
    await agent.stop('SIGKILL');
    await until(() => !isRunning(receiver));
    await start();
    expect(await ended(number)).toMatchObject({ state: 'failed', error: expect.stringContaining('interrupted') });
    expect(has('loaded')).toBe(false);
  });
});

it('follows if, else, goto and exit, and ends with the highest code', async () => {
  const { once } = await node();
  const done = await once(
    `symbol &bad=1&digit
     first  run task sysopts="echo &bad; exit &bad"
            if (first le 4) then
     no1      run task sysopts="true"
            else
              if (first = x'10') then goto last eif
            eif
     no2    run task sysopts="true"
     last   run task sysopts="exit 4"
            if (no2 eq 0) then
     no3      run task sysopts="true"
            eif
            exit
     no4    run task sysopts="true"`,
    '&digit=6',
  );
  expect(codes(done)).toEqual(['first 16', 'last 4']);
  expect([done.code, done.steps[0].output]).toEqual([16, '16\n']);
});

it('queues nothing for a syntax error or a symbol with no value', async () => {
  const { run, json, path } = await node({
    'a.cdp': 'a process\ncopy form (file=a)',
    'b.cdp': 'b process submit file=&next',
  });
  const [syntax, symbol] = [await run(['submit', path('a.cdp')]), await run(['submit', path('b.cdp')])];
  expect(syntax).toMatchObject({ code: 2, stderr: expect.stringContaining('    copy form (file=a)\n         ^') });
  expect(symbol).toMatchObject({ code: 2, stderr: expect.stringContaining('The symbol &next has no value') });
  expect(await json(['history'])).toEqual([]);
});

it('warns of a symbol that a command would not get', async () => {
  const { run, path } = await node({ 'a.cdp': 'a process run task sysopts="ls &DIR &NAME"' });
  const { stderr } = await run(['submit', path('a.cdp'), '&NAME=x']);
  expect(stderr.match(/warning: &\w+ has no value/g)).toEqual(['warning: &DIR has no value']);
});

it("hands a dropped file's name through a submit to a command as the same bytes", async () => {
  const name = `-a 'b' "c" $(touch ran) \`touch ran\` &N *\n.csv`;
  const files = {
    [`in/${name}`]: 'x',
    'first.cdp': 'first process submit file=second.cdp &G=&N',
    'second.cdp': `second process run task sysopts="printf '<%s>' &G '&G' ""&G"" >seen"`,
  };
  const { run, read, has } = await site({ default: { process: 'first.cdp', args: '&N=%FA_NOT_PATH.' } }, files);
  expect(await run(['run', '--once'])).toMatchObject({ code: 0 });
  expect([read('seen'), has('ran')]).toEqual([`<${name}>`.repeat(3), false]);
});

it('stops a Process that submits itself', async () => {
  const { once, json } = await node();
  const first = await once('again submit file=p.cdp newname=child prty=12');
  const [last, ...others] = await json(['history']);
  expect(first.steps[0]).toMatchObject({ code: 0, child: first.number + 1 });
  expect(others.map(({ state }) => state)).toEqual(Array(16).fill('succeeded'));
  expect(last).toMatchObject({
    process: 'child',
    priority: 12,
    state: 'failed',
    error: expect.stringContaining('at most 16 deep'),
  });
});

describe('commands', () => {
  const FAMILY = 'sleep 600 & echo $! >>pids; echo $$ >>pids; wait';

  it('ends a task at its time-out, and goes on', async () => {
    const { once } = await node();
    const done = await once('slow run task sysopts="sleep 600" timeout=200ms next run task sysopts="true"');
    expect(codes(done)).toEqual(['slow 8', 'next 0']);
    expect(done.steps[0].message).toContain('time limit');
  });

  it('leaves no child after a cancel', async () => {
    const { submit, start, run, ended, has, path } = await node();
    await start();
    const { number } = await submit(`run task sysopts="${FAMILY}" run task sysopts="touch later"`);
    const pids = await pidsIn(path('pids'), 2);
    await run(['cancel', String(number)]);
    expect(await ended(number)).toMatchObject({ state: 'cancelled' });
    expect([pids.filter(isRunning), has('later')]).toEqual([[], false]);
  });

  it('leaves no child when it is cancelled while no dropgate runs', async () => {
    const { submit, start, run, ended, path } = await node();
    const agent = await start();
    const { number } = await submit(`run task sysopts="${FAMILY}"`);
    const pids = await pidsIn(path('pids'), 2);
    await agent.stop('SIGKILL');
    await run(['cancel', String(number)]);
    await start();
    expect(await ended(number)).toMatchObject({ state: 'cancelled' });
    expect(pids.filter(isRunning)).toEqual([]);
  });

  it('rejoins a task after SIGKILL, and repeats no step', async () => {
    const { submit, start, ended, read, write } = await node({ a: 'a\n' });
    const agent = await start();
    const { number } = await submit(`
      copy1 copy from (file=a) to (file=out/a disp=mod)
      job   run job sysopts="echo job >>jobs; ${waitFor('go')}"
      task  run task restart=yes sysopts="echo task >>tasks; ${waitFor('go')}; echo late; exit 3"`);
    await until(() => read('jobs') && read('tasks'));
    await agent.stop('SIGKILL');
    await start();
    write({ go: '' });
    const done = await ended(number);
    expect([...codes(done), done.steps[2].output]).toEqual(['copy1 0', 'job 0', 'task 3', 'late\n']);
    expect(['out/a', 'jobs', 'tasks'].map(read)).toEqual(['a\n', 'job\n', 'task\n']);
  });

  it.runIf(process.platform === 'linux')('lets restart decide on a task that died with dropgate', async () => {
    const { submit, start, ended, read, path } = await node();
    const agent = await start();
    const numbers = [];
    for (const restart of ['yes', 'no']) {
      const script = `echo ran >>${restart}; [ -e go ] || { cut -d' ' -f5 /proc/$$/stat >>groups; sleep 600; }`;
      numbers.push((await submit(`run task restart=${restart} sysopts="${script}"`)).number);
    }
    const groups = await pidsIn(path('groups'), 2);
    await agent.stop('SIGKILL');
    for (const group of groups) process.kill(-group, 'SIGKILL');
    writeFileSync(path('go'), '');
    await start();
    expect(await ended(numbers[0])).toMatchObject({ state: 'succeeded' });
    expect(await ended(numbers[1])).toMatchObject({ code: 8, error: expect.stringContaining('interrupted') });
    expect([read('yes'), read('no')]).toEqual(['ran\nran\n', 'ran\n']);
  });
});

it('runs every example of the manual', async () => {
  const pages = ['processes', 'copy'].map((page) =>
    readFileSync(new URL(`../../docs/${page}.md`, import.meta.url), 'utf8'),
  );
  const examples = [...pages.join('').matchAll(/```cdp\n((\w+)[^`]*)```/g)].map(([, text, name]) => [
    `${name}.cdp`,
    text,
  ]);
  const { run, json, read, path } = await node({ 'report.csv': 'b,2\na,1\n', ...Object.fromEntries(examples) });
  // The example that submits archive.cdp stands for that one too.
  for (const [file] of examples.filter(([name]) => name !== 'archive.cdp')) {
    expect(await run(['submit', path(file)])).toMatchObject({
      code: 0,
      stderr: expect.not.stringContaining('warning'),
    });
  }
  await run(['run', '--once']);
  expect((await json(['history'])).map(({ state, error }) => error ?? state)).toEqual(examples.map(() => 'succeeded'));
  expect(['archive/sent.log', 'out/report.txt', 'out/lines'].map((name) => read(name).trim())).toEqual([
    'report.csv',
    'b,2\r\na,1',
    '2',
  ]);
});
