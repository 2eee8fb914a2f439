import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { describe, expect, it, onTestFinished } from 'vitest';
import { hasPostgres, startPostgres } from '../support/postgres.ts';
import { site } from '../support/program.ts';
import { until } from '../support/wait.ts';
import { queueSite } from './queue-site.ts';

const COPY = 'ship process\ns1 copy from (file=&F) to (file=out/)\n';

describe('while no dropgate runs', () => {
  it('answers every question without creating a store', async () => {
    const here = await site();
    const before = here.list('.');
    const asked = [
      ['status', '--check'],
      ['history'],
      ['queue', '--json'],
      ['statistics', '--csv'],
      ['token', 'list'],
      ['stop'],
    ];
    const [status, history, queue, statistics, tokens, stop] = await Promise.all(asked.map((args) => here.run(args)));
    expect(status).toMatchObject({ code: 1, stdout: expect.stringContaining('No dropgate is running') });
    expect(history).toMatchObject({ code: 0, stdout: 'The history is empty.\n' });
    expect(queue).toMatchObject({ code: 0, stdout: '[]\n' });
    expect(statistics).toMatchObject({ code: 0, stdout: expect.stringMatching(/^time,id,.*\r\n$/) });
    expect([tokens.code, stop.code]).toEqual([0, 0]);
    expect(here.list('.')).toEqual(before);
  });

  it('keeps a submit, shows it in every form, and changes nothing by reading', async () => {
    const here = await site({}, { 'a.cdp': COPY });
    const submitted = await here.run(['submit', here.path('a.cdp'), '&F=a b.csv', 'newname="=1+1"', '--priority', '3']);
    expect(submitted).toMatchObject({ code: 0, stdout: 'Process 1 (=1+1) is queued.\n' });
    expect(submitted.stderr).toContain('kept until');
    const stored = readFileSync(here.path('state/dropgate.db'));
    const asked = [
      ['queue'],
      ['history', '1', '--text'],
      ['history', '--csv'],
      ['statistics', '--csv'],
      ['history', '--audit'],
    ];
    const [queue, full, csv, statistics, audit] = await Promise.all(asked.map((args) => here.run(args)));
    expect(queue.stdout).toMatch(/^1 +wait +WA +3 .* =1\+1 +No dropgate is running$/m);
    expect(full.stdout).toContain('| s1 copy from');
    for (const { stdout } of [csv, statistics]) expect(stdout).toContain(",'=1+1,");
    expect(audit.stdout).toMatch(/submit +Process 1/);
    expect(readFileSync(here.path('state/dropgate.db')).equals(stored)).toBe(true);
  });

  it('warns of a submitted symbol that the Process does not use', async () => {
    const here = await site({}, { 'a.cdp': 'p process &NAME=x\nrun task sysopts="echo &NAME"' });
    const mistyped = await here.run(['submit', here.path('a.cdp'), '&NAEM=w']);
    expect(mistyped.stderr).toContain('does not use &NAEM. Did you mean "&NAME"?');
    expect((await here.run(['submit', here.path('a.cdp'), '&NAME=w'])).stderr).not.toContain('does not use');
  });

  it('finds a file by its whole path, and by its path from the current folder', async () => {
    const here = await queueSite({}, { 'in/a.csv': 'rows', 'in/b.csv': 'rows' });
    await here.succeeds('run', '--once');
    const found = async (name) =>
      JSON.parse((await here.run(['history', name, '--json'], { cwd: here.folder })).stdout).map(({ path }) => path);
    expect(await found(here.path('in/a.csv'))).toEqual(['a.csv']);
    expect(await found('./in/b.csv')).toEqual(['b.csv']);
    expect(await found(here.path('inn/a.csv'))).toEqual([]);
    expect(await here.succeeds('history', '--watch', 'inbx')).toContain('Did you mean "inbox"?');
  });

  it('exits with 2 for bad usage and 1 for refused work, and queues nothing', async () => {
    const here = await site({}, { 'a.cdp': COPY });
    const cases = [
      [['submit', here.path('a.cdp')], 2, /a\.cdp:2:\d+ +The symbol &F has no value/],
      [['submit', 'none.cdp'], 2, /There is no file none\.cdp/],
      [['history', '--state', 'lost'], 2, /one of queued/],
      [['retry'], 2, /numbers or --all/],
      [['start'], 2, /no command "start". Did you mean "run"/],
      [['histroy'], 2, /Did you mean "history"/],
      [['run', 'dropgate.yaml'], 2, /takes no file. Name a configuration with "-c FILE"/],
      [['cancel', '9'], 1, /There is no Process 9/],
    ];
    for (const [args, code, stderr] of cases) {
      expect(await here.run(args)).toMatchObject({ code, stderr: expect.stringMatching(stderr) });
    }
    expect(await here.json(['history'])).toEqual([]);
  });
});

describe('beside a running dropgate', () => {
  it('shows what a file waits for, and afterwards all that became of it', async () => {
    const name = 'pay\x1b[2J.csv';
    const here = await queueSite({ watch: [{ name: 'inbox', path: 'in', settle: '0s', marker: '{name}.done' }] });
    await here.start();
    here.write({ [`in/${name}`]: 'rows' });
    await until(async () => (await here.operations.status()).members[0].watches[0].waiting[0]?.waitsFor === 'marker');
    expect(await here.succeeds('status')).toMatch(/pay\\x1b\[2J\.csv +4 B +has waited .* for .*\.done/);
    here.write({ [`in/${name}.done`]: '' });
    await here.reaches(1, 'succeeded');
    const shown = await here.succeeds('history', 'PAY');
    const sha256 = createHash('sha256').update('rows').digest('hex');
    for (const fact of ['arrived in the watch "inbox"', 'default', 'number 1', 'out/pay', '4 B', sha256]) {
      expect(shown).toContain(fact);
    }
    expect(shown).not.toContain('\x1b');
  });

  it("works over HTTP with a token's rights, and gives a Process's code as the exit status", async () => {
    const core = await queueSite();
    await core.start();
    const token = (await core.succeeds('token', 'create', 'ops', '--role', 'operator')).trim();
    const settings = { core: { url: core.url, token }, watch: undefined, default: undefined, retry: undefined };
    const remote = await site(settings, { 'p.cdp': 'p process\nrun task sysopts="echo said; exit 12"' });
    const waited = await remote.run(['submit', remote.path('p.cdp'), '--wait']);
    expect(waited).toMatchObject({ code: 12, stdout: expect.stringContaining('| said') });
    const [history, statistics, direct, stop] = await Promise.all([
      remote.json(['history', '--state', 'failed']),
      remote.json(['statistics', '--code', '>0', '--id', 'pred']),
      remote.run(['direct'], { input: 'sel stat snode=test recids=rted;' }),
      remote.run(['stop']),
    ]);
    expect(history).toMatchObject([{ number: 1, submitter: expect.stringContaining('ops') }]);
    expect(statistics).toMatchObject([{ id: 'PRED', code: 12 }]);
    expect(direct.stdout).toMatch(/^P RTED .* 12$/m);
    expect(stop).toMatchObject({ code: 1, stderr: expect.stringContaining('admin') });
    await core.succeeds('token', 'revoke', 'ops');
    expect((await remote.run(['status'])).code).toBe(1);
    expect(remote.has('state')).toBe(false);
  });
});

it.skipIf(!hasPostgres)(
  'sends no kept file again after the store has moved to PostgreSQL, and runs what was queued',
  async () => {
    const postgres = await startPostgres();
    onTestFinished(() => postgres.stop());
    const here = await queueSite({}, { 'in/kept.csv': 'rows' });
    await here.succeeds('run', '--once');
    await here.submit('p process\ncopy from (file=in/kept.csv) to (file=out/copy.csv)');
    here.configure({ store: await postgres.newDatabase() });
    expect(await here.succeeds('store', 'move')).toContain('Moved 2 history entries, 1 claim');
    await here.succeeds('run', '--once');
    expect((await here.json(['history'])).map(({ state }) => state)).toEqual(['succeeded', 'succeeded']);
    expect(here.list('out')).toEqual(['copy.csv', 'kept.csv']);
  },
);
