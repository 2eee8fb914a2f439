import { readdirSync, readFileSync, rmSync } from 'node:fs';
import { describe, expect, it, onTestFinished } from 'vitest';
import { apiOf } from '../support/api.ts';
import { site } from '../support/program.ts';
import { freePort, scratch } from '../support/scratch.ts';
import { hasSshd, startSshd } from '../support/sshd.mjs';
import { until } from '../support/wait.ts';
import { hasChromium, signIn } from './browser.ts';

describe.skipIf(!hasChromium)('proof and receipts in the console', () => {
  it.runIf(hasSshd())('ends a doubt either way, and hands out and drops the bytes in custody', async () => {
    const sshd = await startSshd({ sftp: '-P rename,posix-rename' });
    onTestFinished(sshd.stop);
    const folder = scratch();
    const settings = {
      partners: { bank: { ...sshd.partner, url: sshd.partner.url + folder } },
      default: { send: 'bank:/', onSuccess: 'delete' },
      retry: { short: { wait: '1h' } },
    };
    const here = await site(settings, { 'in/a.csv': 'wages', 'in/b.csv': 'more' });
    await here.run(['run', '--once']);
    for (const staged of readdirSync(folder)) rmSync(`${folder}/${staged}`);
    await here.run(['retry', '1', '2']);
    await here.start();
    const { page, go, press, see, row, dialog } = await signIn(here, { role: 'operator' });
    await go('Queue');
    await press('It did not arrive', row('b.csv'));
    await press('Yes, send again', dialog);
    await until(() => readdirSync(folder).length === 1);

    await page.getByRole('link', { name: 'a.csv' }).click();
    await see('cannot tell whether this file arrived');
    await press('It arrived');
    await press('Yes, they have it', dialog);
    await see('Copy assumed to be done');
    await see('Its delivery is only assumed');
    const [download] = await Promise.all([page.waitForEvent('download'), page.getByLabel('Download a.csv').click()]);
    expect(readFileSync(await download.path(), 'utf8')).toBe('wages');
    await press('Drop');
    await press('Yes, drop', dialog);
    await page.getByRole('region', { name: 'In custody' }).waitFor({ state: 'hidden' });
    expect((await apiOf(here).get('/custody')).items.map(({ source }) => source)).not.toContain(here.path('in/a.csv'));
  });

  it('shows what is awaited, gives the answer at the other node, and ends the timeline with it', async () => {
    const [here, there, port] = [await site({}, { 'in/pay.csv': 'wages' }), await site(), await freePort()];
    const printOf = async (node) => /SHA256:\S+/.exec((await node.run(['fingerprint'])).stdout)[0];
    const [ours, theirs] = await Promise.all([here, there].map(printOf));
    there.configure({
      node: 'depot',
      receive: { listen: `127.0.0.1:${port}`, from: { test: { fingerprint: ours, root: 'out', allow: ['write'] } } },
      testMode: { only: { rule: 'test *' } },
    });
    here.configure({
      partners: { depot: { url: `dropgate://127.0.0.1:${port}`, fingerprint: theirs } },
      default: { send: 'depot:/', receipt: { within: '2h' } },
    });
    await there.start();
    await here.start();
    const sender = await signIn(here, { role: 'viewer' });
    await sender.page.getByRole('link', { name: 'Receipts awaited' }).click();
    await sender.see(/No answer for .*, due/);
    await sender.page.getByRole('link', { name: 'pay.csv' }).click();

    const { page, go, press, type, see } = await signIn(there, { role: 'operator' });
    await go('Files');
    await page.getByRole('link', { name: 'pay.csv' }).click();
    await see('Test mode is on');
    await press('Give a receipt');
    await page.getByLabel('Reject', { exact: true }).check();
    await type('Text', 'no header');
    await press('Reject the file');
    await sender.see('was rejected at depot: no header', sender.page.locator('.timeline > li').last());
  });
});
