import { createHash } from 'node:crypto';
import { readFileSync, rmSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { webhookServer } from '../notify/receivers.ts';
import { apiOf } from '../support/api.ts';
import { site } from '../support/program.ts';
import { until } from '../support/wait.ts';
import { hasChromium, openPage, signIn } from './browser.ts';

const WAITS = 'p process hold=yes\ns run task sysopts="true"\npend\n';

describe.skipIf(!hasChromium)('the console', () => {
  it('signs in with a link that works once, rides out a restart, and signs out', async () => {
    const here = await site();
    const program = await here.start();
    const page = await openPage(here);
    await page.goto(here.url);
    await page.getByText('Sign in to dropgate').waitFor();
    const link = (await here.run(['console'])).stdout.trim();
    await page.goto(link);
    await page.getByText('All is well').waitFor();
    await page.getByText('Gatekeeper').waitFor();
    expect(await page.getByRole('region', { name: 'Getting started' }).innerText()).toContain(here.path('in'));
    expect(page.url()).not.toContain('sign-in');
    expect(await page.evaluate(() => document.cookie)).toBe('');

    const other = await openPage(here);
    await other.goto(link);
    await other.getByText('has been used or has expired').waitFor();

    await program.stop();
    await page.getByText('dropgate does not answer').waitFor();
    await here.start();
    await page.getByText('dropgate does not answer').waitFor({ state: 'hidden' });
    await page.getByRole('button', { name: 'Sign out' }).click();
    await page.getByText('You have signed out').waitFor();
    await page.reload();
    await page.getByText('Sign in to dropgate').waitFor();
  });

  it('follows a dropped file to its target, hash and notification, and sends it again', async () => {
    const hook = await webhookServer();
    const rules = [{ name: 'payroll', when: { name: 'PAY_*' }, send: 'out/', notify: 'ops' }];
    const here = await site({ rules, notify: { ops: { url: hook.url } } });
    await here.start();
    const { page, go, press, see, dialog } = await signIn(here);
    await go('Files');
    await see('No files yet');
    here.write({ 'in/PAY_1.csv': 'id,amount\n' });
    await page.getByRole('link', { name: 'PAY_1.csv' }).click();
    const timeline = page.getByRole('region', { name: 'Timeline' });
    await see('Notification to ops: sent', timeline);
    const hash = createHash('sha256').update('id,amount\n').digest('hex');
    expect(await timeline.innerText()).toMatch(RegExp(`Arrived.*payroll.*out/PAY_1.csv.*${hash}.*Succeeded`, 's'));

    rmSync(here.path('out/PAY_1.csv'));
    await press('Send again');
    await press('Yes, send again', dialog);
    await page.waitForURL(/files\/2$/);
    await see(/^Succeeded$/, timeline);
    expect(here.read('out/PAY_1.csv')).toBe('id,amount\n');
  });

  it('leads from the overview to a failure, and retries it', async () => {
    const here = await site({ default: { send: 'out/', ifExists: 'fail' } }, { 'in/a.csv': 'new', 'out/a.csv': 'old' });
    await here.start();
    const { page, press, see } = await signIn(here);
    await page.getByRole('link', { name: 'Show the failures' }).click();
    await page.getByRole('link', { name: 'a.csv' }).click();
    await see(/exists/, page.getByRole('region', { name: 'Timeline' }));
    rmSync(here.path('out/a.csv'));
    await press('Retry');
    await see(/^Succeeded$/, page.getByRole('region', { name: 'Timeline' }));
    await see('Retried by console:local');
    expect(here.read('out/a.csv')).toBe('new');
  });

  it('retries chosen failures with the current rules, and finds a target and an ignored name', async () => {
    const files = Object.fromEntries(
      ['a', 'b', 'c'].flatMap((name) => [
        [`in/${name}`, 'new'],
        [`out/${name}`, 'old'],
      ]),
    );
    const here = await site({ default: { send: 'out/', ifExists: 'fail' } }, files);
    await here.start();
    const api = apiOf(here);
    await until(async () => (await api.get('/status')).totals.failures === 3);
    await api.send('PUT', '/rules', { ...(await api.get('/rules')), default: { send: 'mended/' } });
    const { page, go, press, type, see, row } = await signIn(here, { role: 'operator' });
    await go('Files');
    await page.getByLabel('Select all on this page').check();
    await page.getByLabel('Select c', { exact: true }).uncheck();
    await press('Retry with current rules (2)');
    await until(async () => (await row('Succeeded').count()) === 2);
    expect(here.list('mended')).toEqual(['a', 'b']);

    await type('Name', 'mended/b');
    await see('The last delivery to each target');
    await until(async () => (await row('Succeeded').count()) === 1);
    await type('Name', 'report.tmp');
    await see('ignores this file: it matches "*.tmp"');
    expect(await here.json(['history', 'mended/b'])).toMatchObject([{ path: 'b' }]);
    expect(Object.values(await here.run(['history', 'report.tmp'])).join()).toContain('ignores this file');
  });

  it('shows names and event text as text, on every page', async () => {
    const name = '<img src=x onerror=alert(1)>';
    const rules = [{ name, when: { name: '<*' }, send: 'out/' }];
    const here = await site({ rules }, { [`in/${name}`]: 'x', 'in/gpj\u202e.exe': 'x' });
    await here.start();
    await apiOf(here).post('/events', { title: name, contents: `<script>alert(2)</script>`, fields: { [name]: name } });
    const { page, go, see } = await signIn(here);
    const planted = () => page.locator('main img, main script').count();
    await go('Files');
    await see('gpj\\u202e.exe');
    await page.getByRole('link', { name, exact: true }).click();
    await page.getByRole('heading', { name }).waitFor();
    expect(await planted()).toBe(0);
    for (const title of ['Files', 'Rules', 'Events']) {
      await go(title);
      await page.getByRole('heading', { name: title, exact: true }).waitFor();
      await see(name);
      expect(await planted()).toBe(0);
    }
    await see('<script>alert(2)</script>');
  });

  it('searches, pages and exports, and fits a phone', async () => {
    const names = [...Array.from({ length: 60 }, (_, index) => `INV_${index}.csv`), `${'long'.repeat(50)}.txt`];
    const rules = [{ name: 'texts', when: { name: '*.txt' }, skip: true }];
    const here = await site(
      { rules },
      { ...Object.fromEntries(names.map((name) => [`in/${name}`, 'x'])), 'p.cdp': WAITS },
    );
    await here.start();
    await apiOf(here).post('/queue', { file: 'p.cdp' });
    await until(async () => (await apiOf(here).get('/status')).totals.deliveries === 60);
    const { page, go, press, type } = await signIn(here, { viewport: { width: 360, height: 700 } });
    const rows = (count) => until(async () => (await page.locator('tbody tr').count()) === count, `${count} rows`);
    await go('Files');
    await rows(50);
    await press('Next');
    await rows(12);
    await type('Name', 'inv_5');
    await rows(11);
    const [download] = await Promise.all([page.waitForEvent('download'), page.getByText('Export CSV').click()]);
    expect(
      readFileSync(await download.path(), 'utf8')
        .trim()
        .split('\n'),
    ).toHaveLength(12);
    await type('Name', '');
    await page.getByLabel('State').selectOption('skipped');
    await rows(1);
    await page.reload();
    await rows(1);

    const overflow = () => page.evaluate(() => document.documentElement.scrollWidth - window.innerWidth);
    expect(await overflow()).toBe(0);
    for (const title of ['Overview', 'Queue', 'Rules', 'Setup', 'Processes', 'Events']) {
      await go(title);
      await page.getByRole('heading', { name: title, exact: true }).waitFor();
      await page.locator('main .card').first().waitFor();
      expect(await overflow(), title).toBe(0);
    }
  });

  it('releases and cancels many at once, and offers a viewer neither', async () => {
    const here = await site({}, { 'p.cdp': WAITS });
    await here.start();
    const api = apiOf(here);
    for (let count = 0; count < 3; count++) await api.post('/queue', { file: 'p.cdp' });
    const viewer = await signIn(here, { role: 'viewer' });
    await viewer.go('Queue');
    await viewer.see('Submitted on hold by token:local');
    expect(await viewer.page.locator('main').getByRole('button').count()).toBe(0);

    const { page, go, press, row, see, dialog } = await signIn(here, { role: 'operator' });
    await go('Queue');
    await press('Cancel', row('No. 2'));
    await press('Yes, cancel', dialog);
    await row('No. 2').waitFor({ state: 'hidden' });
    await page.getByLabel('Select all on this page').check();
    await press('Release (2)');
    await see('The queue is empty');
    await viewer.see('The queue is empty');
    expect((await api.get('/history')).items.map(({ state }) => state)).toEqual([
      'succeeded',
      'cancelled',
      'succeeded',
    ]);
  });
});
