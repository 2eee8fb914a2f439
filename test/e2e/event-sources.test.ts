import { execFileSync } from 'node:child_process';
import { existsSync, symlinkSync } from 'node:fs';
import { expect, it } from 'vitest';
import { programPath, site } from '../support/program.ts';
import { until } from '../support/wait.ts';

const day = (offset) => new Date(Date.now() + offset * 86_400_000).toISOString().slice(0, 10);

it("raises an event with both ends of a job's output, however long and whatever its bytes", async () => {
  const place = await site();
  const input = Buffer.from(`first J\xc3\xbcrgen M\xc3\r\n\0${'copied\n'.repeat(800_000)}caf\xe9 last`, 'latin1');
  const { code, stderr } = await place.run(['event', 'JobFailed', '--contents-file', '-'], { input });
  expect([code, stderr]).toEqual([0, expect.stringContaining('middle is left out')]);
  const [{ contents }] = await place.json(['events']);
  expect(contents).toMatch(/^first Jürgen M\ufffd\ncopied\n.*\[\.\.\. 55\d{5} bytes left out.*café last$/s);
});

it('does not count a skipped link as the expected file, but a file that a rule skips', async () => {
  const rules = [{ name: 'only watched for', when: { name: '*' }, skip: true }];
  const place = await site({ rules }, { 'in/GOOD_1': 'x' });
  symlinkSync('nowhere', place.path('in/LINK_1'));
  await place.run(['run', '--once']);
  const expected = (name) => ({ name, file: `${name}_*`, by: '* * * * * *', within: '1h' });
  place.configure({ expect: [expected('GOOD'), expected('LINK')] });
  await (await place.start()).logged('expected file LINK was due');
  expect((await place.json(['events'])).filter(({ fields }) => fields.expect === 'GOOD')).toEqual([]);
});

it('neither expects nor runs on a holiday, and follows a save of the list', async () => {
  const timetable = (except) => ({
    expect: [{ name: 'daily', file: '*', by: '* * * * * *', except }],
    schedules: [
      { name: 'tick', cron: '* * * * * *', process: 'p.cdp', except },
      { name: 'always', cron: '* * * * * *', process: 'p.cdp' },
    ],
  });
  const list = Buffer.from(`\ufeff# closed\r\n${day(-2)}..${day(2)} Works holiday\r\n`, 'utf16le');
  const place = await site(timetable('days.txt'), {
    'days.txt': list,
    'p.cdp': 'p process\ns run task sysopts="true"',
  });
  const agent = await place.start();
  const runsOf = async (name) => (await place.json(['history'])).filter(({ rule }) => rule === name).length;
  await until(async () => (await runsOf('always')) >= 2);
  expect([await runsOf('tick'), await place.json(['events'])]).toEqual([0, []]);

  place.write({ 'days.txt': '01-01\n25.12.2026\n' });
  await agent.logged('days.txt:2:1  This is not a date');
  place.write({ 'days.txt': `${day(5)}\n` });
  await agent.logged('FileMissing');
  await until(async () => (await runsOf('tick')) > 0);
});

it.skipIf(!existsSync('/usr/bin/script'))('shows control characters in CSV as escapes on a terminal only', async () => {
  const place = await site({}, { 'in/a\x1b[31m.csv': 'x' });
  await place.run(['run', '--once']);
  const line = `'${process.execPath}' '${programPath()}' history --csv -c '${place.config}'`;
  const screen = execFileSync('script', ['-qec', line, '/dev/null'], { encoding: 'utf8' });
  expect(screen).toContain('a\\x1b[31m.csv');
  expect(screen).not.toContain('\x1b');
  expect((await place.run(['history', '--csv'])).stdout).toContain('a\x1b[31m.csv');
});
