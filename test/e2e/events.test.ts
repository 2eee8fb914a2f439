import { createHmac } from 'node:crypto';
import { pathToFileURL } from 'node:url';
import { expect, it } from 'vitest';
import { certificate, mailServer, syslogServer, webhookServer } from '../notify/receivers.ts';
import { site } from '../support/program.ts';
import { freePort } from '../support/scratch.ts';
import { until } from '../support/wait.ts';

const NASTY = `é "a" 'b' $(touch ran) \`touch ran\` &F %FA_RULE. *\nBcc: other@example.com`;
const RECORD = { process: 'record.cdp', args: '&TITLE=%FA_EVENT_TITLE. &TEXT=%FA_EVENT_CONTENTS.' };
const task = (name, command, options = '') => `${name} process ${options}\nwork run task sysopts="${command}"\npend\n`;
const processes = {
  'record.cdp': task('record', "printf '%s|%s|' &TITLE &TEXT >> recorded"),
  'fail.cdp': task('fail', 'echo no such account >&2; exit 3'),
};
// A host that is short of space must not add DiskLow to what these tests count.
const place = (settings, files) => site({ warn: { diskBelow: 0 }, ...settings }, { ...processes, ...files });
const titles = async (here) => (await here.json(['events'])).map(({ title }) => title).reverse();
const itemsOf = (hook) => hook.accepted.flatMap(({ items }) => items);

it('keeps an event until it runs, then gives its text to a Process, a mail with TLS and login, a webhook and syslog', async () => {
  const { file, pair } = certificate();
  const onAuth = ({ username, password }, _, done) => done(null, { user: `${username} ${password}` });
  const mail = await mailServer({ ...pair, onAuth, authOptional: false });
  const [hook, chat, syslog] = [await webhookServer(), await webhookServer(), await syslogServer('udp')];
  const here = await place({
    notify: {
      mail: { url: mail.url, ca: file, user: 'me', password: 'hunter22' },
      hook: { url: hook.url, secret: 'signing-key' },
      chat: { url: chat.url, format: 'chat' },
      siem: { url: syslog.url },
    },
    rules: [
      {
        name: 'range',
        when: { title: { contains: 'IndexOutOfRange' } },
        ...RECORD,
        notify: ['admin@example.com', 'hook', 'chat', 'siem'],
      },
    ],
  });
  const title = `IndexOutOfRange ${NASTY}`;
  await here.run(['event', title, '--contents', NASTY]);
  expect((await here.run(['run', '--once'])).code).toBe(0);

  expect(here.read('recorded')).toBe(`${title}|${NASTY}|`);
  expect(here.has('ran')).toBe(false);
  expect(mail.mails).toMatchObject([
    { to: ['admin@example.com'], secure: true, user: 'me hunter22', text: expect.stringContaining(NASTY) },
  ]);
  expect(mail.mails[0].headers).not.toHaveProperty('bcc');
  const [{ headers, body }] = hook.requests;
  const signed = createHmac('sha256', 'signing-key').update(
    `${headers['webhook-id']}.${headers['webhook-timestamp']}.${body}`,
  );
  expect(headers['webhook-signature']).toBe(`v1,${signed.digest('base64')}`);
  expect(itemsOf(hook)).toMatchObject([{ title, contents: NASTY }]);
  expect(chat.accepted).toEqual([{ text: expect.stringContaining('IndexOutOfRange') }]);
  expect(syslog.received).toEqual([expect.stringMatching(/^<29>1 .*IndexOutOfRange.*example\.com$/)]);
  expect((await here.run(['events'])).stdout).toMatch(/range: Process \d+, admin@example.com sent, hook sent/);
});

it('runs the error Process for a failure, naming the file, rule, step and cause', async () => {
  const here = await place(
    { rules: [{ name: 'payroll', process: 'fail.cdp' }], error: RECORD },
    { 'in/pay 1.csv': 'x' },
  );
  expect((await here.run(['run', '--once'])).code).toBe(1);
  for (const fact of ['ProcessFailed|', 'pay 1.csv', 'payroll', 'work', 'no such account']) {
    expect(here.read('recorded')).toContain(fact);
  }
  const [event, ...others] = await here.json(['events']);
  expect(event).toMatchObject({
    rule: 'error',
    fields: { rule: 'payroll', step: 'work', file: expect.stringContaining('pay 1.csv') },
  });
  expect(Object.keys(event.fields)).toEqual(expect.arrayContaining(['number', 'cause']));
  expect(others).toEqual([]);
});

it('starts nothing for the failure of the error Process, or of a Process that it submitted', async () => {
  const here = await place(
    { error: { process: 'handler.cdp' } },
    { 'handler.cdp': 'handler process\nchild submit file=fail.cdp\nwork run task sysopts="exit 1"\npend\n' },
  );
  await here.run(['event', 'Trouble', '--fault']);
  const { stdout } = await here.run(['run', '--once']);
  expect(await here.json(['history'])).toMatchObject([{ state: 'failed' }, { state: 'failed' }]);
  expect(await titles(here)).toEqual(['Trouble', 'ProcessFailed', 'ProcessFailed']);
  expect(stdout).toContain('no such account');
});

it('notifies from file rules and from Processes, always or on failure only', async () => {
  const [always, failure] = [await webhookServer(), await webhookServer()];
  const onFailure = { to: 'failure', on: 'failure' };
  const actions = {
    'rule-ok': { send: 'out/', notify: 'always' },
    'rule-bad': { process: 'fail.cdp', notify: 'always' },
    'rule-only': { notify: 'always' },
    'quiet-ok': { send: 'out/', notify: onFailure },
    'quiet-bad': { process: 'fail.cdp', notify: onFailure },
    'own-ok': { process: 'own.cdp' },
    'shy-ok': { process: 'shy.cdp', args: '&CODE=0' },
    'shy-bad': { process: 'shy.cdp', args: '&CODE=1' },
  };
  const here = await place(
    {
      notify: { always: { url: always.url }, failure: { url: failure.url } },
      rules: Object.entries(actions).map(([name, action]) => ({ name, when: { name }, ...action })),
    },
    {
      'own.cdp': task('own', 'true', 'notify=always'),
      'shy.cdp': task('shy', 'exit &CODE', 'notify=failure notifyon=failure'),
      ...Object.fromEntries(Object.keys(actions).map((name) => [`in/${name}`, 'x'])),
    },
  );
  await here.run(['run', '--once']);
  const told = (hook) =>
    itemsOf(hook)
      .map(({ subject, fault }) => `${/\w+-(ok|bad|only)/.exec(subject)?.[0]} ${fault}`)
      .sort();
  expect(told(always)).toEqual(['own-ok false', 'rule-bad true', 'rule-ok false', 'rule-only false']);
  expect(told(failure)).toEqual(['quiet-bad true', 'shy-bad true']);
});

it('tells of 1,000 failures in a handful of mails and one report', async () => {
  const { mails, url } = await mailServer();
  const names = Array.from({ length: 1000 }, (_, n) => `${n}.csv`);
  const here = await place(
    { notify: { mail: { url } }, default: { send: 'out/', ifExists: 'fail' }, error: { notify: 'ops@example.com' } },
    Object.fromEntries(
      names.flatMap((name) => [
        [`in/${name}`, 'new'],
        [`out/${name}`, 'old'],
      ]),
    ),
  );
  await here.run(['run', '--once']);
  const counts = mails.map(({ subject }) => Number(/Digest of (\d+)/.exec(subject)?.[1] ?? 1));
  expect(counts.reduce((sum, count) => sum + count, 0)).toBe(1000);
  expect(counts[0]).toBe(1);
  expect(counts.length).toBeLessThanOrEqual(5);
  expect(here.list('state/snaps')).toHaveLength(1);
});

it('sends a notification that met an outage and then a kill, and tells of the kill but not of a stop', async () => {
  const port = await freePort();
  const here = await place({
    queue: { lease: '1s' },
    notify: { mail: { url: `smtp://127.0.0.1:${port}` } },
    error: { notify: 'ops@example.com' },
  });
  const first = await here.start();
  await here.run(['event', 'Trouble', '--fault']);
  await first.logged('Cannot notify ops@example.com');
  await first.stop('SIGKILL');

  const { mails } = await mailServer({ port });
  const second = await here.start();
  await until(() => mails.length === 2);
  expect(mails.map(({ subject }) => /Trouble|UncleanShutdown/.exec(subject)?.[0])).toEqual([
    'Trouble',
    'UncleanShutdown',
  ]);
  expect((await second.stop()).code).toBe(0);
  await here.run(['run', '--once']);
  expect(await titles(here)).toEqual(['Trouble', 'UncleanShutdown']);
  expect(mails).toHaveLength(2);
});

it('gives up a refused notification aloud, starts nothing for that, and sends it on request', async () => {
  const hook = await webhookServer({ answer: 403 });
  const here = await place({ notify: { ops: { url: hook.url, digest: '1h' } }, error: { notify: 'ops' } });
  const agent = await here.start();
  await here.run(['event', 'Trouble', '--fault']);
  await agent.logged('Gave up notifying ops');
  expect((await here.json(['status'])).attention.join()).toContain('dropgate notify retry');
  hook.answer = 200;
  expect(await here.json(['notify', 'retry'])).toEqual({ queued: 1 });
  await until(() => hook.accepted.length === 1);
  expect(hook.requests.map(({ json }) => json.subject)).toEqual(['Trouble', 'Trouble']);
});

it('warns of a low disk and of a certificate that ends soon', async () => {
  const hook = await webhookServer();
  const here = await place({
    warn: { diskBelow: '8PB' },
    notify: { ops: { url: hook.url }, other: { url: 'smtps://127.0.0.1:1', ca: certificate(5).file } },
    error: { notify: 'ops' },
  });
  await here.start();
  await until(() => itemsOf(hook).length === 2);
  expect(
    itemsOf(hook)
      .map(({ title }) => title)
      .sort(),
  ).toEqual(['CertificateExpiring', 'DiskLow']);
});

it('raises AgentError with the stack of a bug, and writes a report without secrets', async () => {
  const hook = await webhookServer();
  const here = await place(
    { notify: { ops: { url: hook.url, secret: 'hunter22' } }, error: { notify: 'ops' }, queue: { lease: '1s' } },
    {
      'bug.mjs': "process.on('SIGUSR2', function plantedBug() { throw new RangeError('hunter22 is out of range'); });",
    },
  );
  const agent = await here.start({ env: { NODE_OPTIONS: `--import ${pathToFileURL(here.path('bug.mjs'))}` } });
  agent.child.kill('SIGUSR2');
  await agent.logged('out of range');
  await agent.stop();
  await here.run(['run', '--once']);

  const stack = /RangeError: \*\*\* is out of range\n\s+at .*plantedBug/;
  expect(itemsOf(hook).filter(({ title }) => title === 'AgentError')).toMatchObject([
    { contents: expect.stringMatching(stack) },
  ]);
  const reports = here
    .list('state/snaps')
    .filter((name) => name.startsWith('AgentError'))
    .map((name) => here.read(`state/snaps/${name}`));
  expect(reports).toEqual([expect.stringMatching(stack)]);
  expect(reports[0]).toContain('dropgate is ready');
  const shown = [
    agent.output(),
    here.read('state/logs/dropgate.log'),
    ...reports,
    (await here.run(['events', '--full'])).stdout,
  ];
  expect(shown.join()).not.toContain('hunter22');
});
