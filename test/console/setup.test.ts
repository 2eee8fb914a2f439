import { describe, expect, it, onTestFinished } from 'vitest';
import { webhookServer } from '../notify/receivers.ts';
import { apiOf } from '../support/api.ts';
import { site } from '../support/program.ts';
import { hasSshd, startSshd } from '../support/sshd.mjs';
import { until } from '../support/wait.ts';
import { hasChromium, signIn } from './browser.ts';

describe.skipIf(!hasChromium)('the setup in the console', () => {
  it.runIf(hasSshd())('adds a partner, tests it until it is trusted, and offers it to a rule', async () => {
    const sshd = await startSshd();
    onTestFinished(sshd.stop);
    const here = await site({}, { 'bank/': '' });
    await here.start();
    const { page, go, press, type, see, dialog } = await signIn(here);
    await go('Setup');
    await press('Add a partner');
    await type('Name', 'bank');
    await type('URL', sshd.partner.url + here.path('bank'));
    await type('Key', sshd.partner.key);
    expect(await dialog.getByLabel('Region').count()).toBe(0);
    await press('Test');
    await see('does not work yet', dialog);
    await press('It is confirmed: trust it');
    await press('Test');
    await see('all is well', dialog);
    await press('Apply');

    await go('Rules');
    await press('Edit default');
    await page.getByLabel('Send to: where').selectOption('bank');
    await type('Send to', '/');
    await press('Apply');
    await press('Review and save');
    await see(/^\+.*"send": "bank:\/"/, dialog);
    await press('Save', dialog);
    await see('Saved.');
    here.write({ 'in/a.csv': 'a' });
    await until(() => here.list('bank').join() === 'a.csv');
  });

  it('tests a channel, a schedule and an expected file, and never gets or sends a stored secret', async () => {
    const hook = await webhookServer();
    const notify = { ops: { url: `${hook.url}/s3cret-path`, secret: 's3cret-key' } };
    const here = await site({ notify }, { 'p.cdp': 'p process\ns run task sysopts="true"\npend\n' });
    await here.start();
    const { page, go, press, type, see, dialog } = await signIn(here);
    const traffic = [];
    page.on('response', (response) => {
      if (response.url().includes('/rules')) traffic.push(response.request().postData(), response.text());
    });
    await go('Setup');
    await press('Edit the channel ops');
    await page.getByLabel('Format').selectOption('chat');
    await press('Test');
    await see('Sent a test message to ops', dialog);
    await press('Apply');

    await press('Add a schedule');
    await type('Name', 'new year');
    await type('When', '0 12 1 1 *');
    await type('Process', 'p.cdp');
    await page.getByLabel('Notify', { exact: true }).selectOption('ops');
    await press('Test');
    await see(/January 1, \d{4}/, dialog);
    await press('Apply');
    await press('Add an expected file');
    await type('Name', 'payroll');
    await type('File', 'PAY_*');
    await type('Deadline', '0 9 * * 1-5');
    await press('Test');
    await see('It matches 0 of 0 recent files', dialog);
    await press('Apply');
    await press('Review and save');
    await press('Save', dialog);
    await see('Due', page.getByRole('region', { name: 'Expected files' }));

    expect(JSON.parse(here.read('dropgate.yaml'))).toMatchObject({
      notify: { ops: { ...notify.ops, format: 'chat' } },
      schedules: [{ name: 'new year', cron: '0 12 1 1 *', process: 'p.cdp', notify: 'ops' }],
    });
    const heard = (await Promise.all(traffic)).join();
    expect([heard.includes('********'), heard.includes('s3cret')]).toEqual([true, false]);
    const viewer = await apiOf(here).as('v', 'viewer');
    expect((await viewer.get('/rules')).notify[0].value).toEqual({ name: 'ops', url: new URL(hook.url).origin });
  });
});
