import { appendFileSync, renameSync } from 'node:fs';
import { pathToFileURL } from 'node:url';
import { expect, it } from 'vitest';
import { until } from '../../support/wait.ts';
import { watched } from './watched.ts';

const RECORD = 'p process\ns1 run task sysopts="echo &LINE >> runs"\npend\n';
// Loaded into the program, it runs the wall clock on from the time in the file `now`.
const CLOCK = `import { readFileSync } from 'node:fs';
const real = Date.now;
let text, offset;
Date.now = () => {
  const wanted = readFileSync(new URL('now', import.meta.url), 'utf8');
  if (wanted !== text) [text, offset] = [wanted, Date.parse(wanted) - real()];
  return real() + offset;
};`;

async function withClock(settings, time) {
  const here = await watched(settings, { 'clock.mjs': CLOCK, 'record.cdp': RECORD, now: time, runs: '' });
  return {
    ...here,
    options: { env: { NODE_OPTIONS: `--import=${pathToFileURL(here.path('clock.mjs'))}`, TZ: 'America/New_York' } },
    runs: () => here.read('runs').split('\n').filter(Boolean),
    setClock(next) {
      here.write({ next });
      renameSync(here.path('next'), here.path('now'));
    },
  };
}

const schedule = (name, cron, line) => ({ name, cron, process: 'record.cdp', args: { LINE: line } });

it.each([
  ['spring', '2027-03-14', ['06:30', '07:00', '06:29', '07:30'], '2027-03-15T06:30Z'],
  ['autumn', '2027-11-07', ['05:30', '06:30', '05:29', '07:30'], '2027-11-08T07:30Z'],
])(
  'runs a daily 01:30 and 02:30 once a day across the %s change, though the clock steps back',
  async (_, day, times, nextDay) => {
    const line = '%FA_DATE.-%FA_RULE.';
    const schedules = [schedule('0130', '30 1 * * *', line), schedule('0230', '30 2 * * *', line)];
    const here = await withClock({ schedules }, `${day}T04:00Z`);
    const agent = await here.start(here.options);
    const days = [day, nextDay.slice(0, 10)].map((one) => one.replaceAll('-', ''));
    const [first, ...others] = times;
    here.setClock(`${day}T${first}Z`);
    await until(() => here.runs().length === 1);
    await agent.stop();
    // A single run has looked at the clock for certain by the time that it ends.
    for (const time of others) {
      here.setClock(`${day}T${time}Z`);
      expect((await here.run(['run', '--once'], here.options)).code).toBe(0);
    }
    expect(here.runs()).toEqual([`${days[0]}-0130`, `${days[0]}-0230`]);
    here.setClock(nextDay);
    await here.run(['run', '--once'], here.options);
    expect(here.runs().slice(2).sort()).toEqual([`${days[1]}-0130`, `${days[1]}-0230`]);
  },
);

it('runs each slot of a schedule once, and raises each logged event once, with two agents and a kill', async () => {
  const follow = [{ name: 'app', path: 'app.log', start: 'ERROR (?<title>.*)' }];
  const schedules = [schedule('tick', '* * * * * *', '%FA_TIME.')];
  const here = await watched({ follow, schedules }, { 'record.cdp': RECORD, 'app.log': 'ERROR old\n', runs: '' });
  const runs = () => here.read('runs').split('\n').filter(Boolean);
  const agents = [await here.start(), await here.start()];
  appendFileSync(here.path('app.log'), 'ERROR one\n\tat a.B.c(B.java:1)\nINFO fine\n');
  await until(() => runs().length >= 2);
  await agents[1].stop('SIGKILL');
  appendFileSync(here.path('app.log'), 'ERROR two\n');
  renameSync(here.path('app.log'), here.path('app.log.1'));
  here.write({ 'app.log': 'ERROR three\nINFO fine\n' });
  const logged = async () => (await here.json(['events'])).filter(({ source }) => source === 'log:app').reverse();
  await until(async () => (await logged()).length >= 3);
  await agents[0].stop();
  expect((await logged()).map(({ contents }) => contents)).toEqual([
    'ERROR one\n\tat a.B.c(B.java:1)',
    'ERROR two',
    'ERROR three',
  ]);
  expect(runs()).toEqual([...new Set(runs())]);
});

it('raises FileMissing for a deadline that passed while it was down, but not if the file had come', async () => {
  const expected = ['statement', 'payroll'].map((name) => ({
    name,
    file: `${name}*`,
    by: '0 9 * * *',
    timezone: 'UTC',
  }));
  const rules = [
    { name: 'late', when: { title: 'FileMissing' }, process: 'record.cdp', args: { LINE: '%FA_EVENT_CONTENTS.' } },
  ];
  const here = await withClock({ expect: expected, rules, watch: { settle: '200ms' } }, '2027-05-01T08:00Z');
  await here.run(['run', '--once'], here.options);
  here.write({ 'in/payroll.csv': 'x' });
  here.setClock('2027-05-01T12:00Z');
  await here.run(['run', '--once'], here.options);
  expect(here.runs()).toEqual([expect.stringContaining('statement was due by 2027-05-01 09:00 UTC')]);
});
