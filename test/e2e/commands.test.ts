import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { site } from '../support/program.ts';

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

  it('exits with 2 for bad usage and 1 for refused work, and queues nothing', async () => {
    const here = await site({}, { 'a.cdp': COPY });
    const cases = [
      [['submit', here.path('a.cdp')], 2, /a\.cdp:2:\d+ +The symbol &F has no value/],
      [['submit', 'none.cdp'], 2, /There is no file none\.cdp/],
      [['history', '--state', 'lost'], 2, /one of queued/],
      [['retry'], 2, /numbers or --all/],
      [['cancel', '9'], 1, /There is no Process 9/],
    ];
    for (const [args, code, stderr] of cases) {
      expect(await here.run(args)).toMatchObject({ code, stderr: expect.stringMatching(stderr) });
    }
    expect(await here.json(['history'])).toEqual([]);
  });
});
