import { appendFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { apiOf } from '../support/api.ts';
import { site } from '../support/program.ts';
import { until } from '../support/wait.ts';
import { hasChromium, signIn } from './browser.ts';

const RULES = `# Agreed with the bank.
- name: payroll
  when: { name: 'PAY_*' } # upper or lower case
  send: '\${env:OUT}/payroll/'

# Everything else that is CSV.
- name: tables
  when:
    name: { endsWith: .csv, all: [{ notMatches: 'x*' }] }
  send: out/tables/
`;

async function openRules(files) {
  const here = await site({ rules: 'rules' }, { 'rules/10.yaml': RULES, ...files });
  await here.start({ env: { OUT: here.path('out') } });
  const user = await signIn(here);
  await user.go('Rules');
  async function save() {
    await user.press('Review and save');
    await user.press('Save', user.dialog);
    await user.page.getByText('Unsaved changes').waitFor({ state: 'hidden' });
  }
  return { here, save, ...user };
}

describe.skipIf(!hasChromium)('editing in the console', () => {
  it("shows check's warnings in the form and in the review", async () => {
    const { press, type, see, dialog } = await openRules();
    await press('Add a rule');
    await type('File name', '*.jpg, *.png');
    await type('Send to', 'out/photos/');
    await press('Apply');
    await see('is one pattern, not several', dialog);
    await press('Apply anyway');
    await press('Review and save');
    await see('valid, with 1 warning', dialog);
  });

  it('creates a rule, tries it, shows what it would have changed, and lets it take the next file', async () => {
    const { here, page, press, type, see, row, dialog } = await openRules({ 'in/INV_1.pdf': 'one' });
    await until(() => here.has('out/INV_1.pdf'));
    await press('Add a rule');
    await see("The file's name without its folder", dialog);
    await type('Rule name', 'invoices');
    await type('File name', 'INV_*');
    await dialog.getByLabel('Size', { exact: true }).fill('> 1 XB');
    await type('Send to', 'out/invoices/');
    await press('Apply');
    await see('is not a size', dialog);
    await dialog.getByLabel('Size', { exact: true }).fill('< 1MB');
    await press('Apply');
    await dialog.waitFor({ state: 'hidden' });

    await type('Name', 'INV_2.pdf');
    await see('“invoices” takes it');
    await type('Size', '2 MB');
    await see('“default” takes it');
    expect(here.read('rules/10.yaml')).toBe(RULES);

    await press('Review and save');
    expect(await row('INV_1.pdf').innerText()).toMatch(/default.*invoices/s);
    await press('Save', dialog);
    await page.getByText('Saved.').waitFor();
    here.write({ 'in/INV_2.pdf': 'two' });
    await until(() => here.has('out/invoices/INV_2.pdf') || here.has('out/INV_2.pdf'));
    expect(here.list('out/invoices')).toEqual(['INV_2.pdf']);
    expect(here.read('rules/10.yaml').startsWith(RULES)).toBe(true);
  });

  it('reorders, disables and edits by keyboard, keeping comments and references', async () => {
    const { here, page, save, dialog } = await openRules();
    const focused = () => page.evaluate(() => document.activeElement.ariaLabel);
    await page.getByRole('button', { name: 'Move payroll down' }).focus();
    await page.keyboard.press('Enter');
    await page.getByText('Unsaved changes').waitFor();
    expect(await focused()).toBe('Move payroll down');
    await page.keyboard.press('Tab');
    await page.keyboard.press('Space');
    await page.getByText('Disabled').waitFor();

    await page.getByRole('button', { name: 'Edit tables' }).press('Enter');
    await page.getByLabel('File name', { exact: true }).fill('.tsv');
    await page.keyboard.press('Enter');
    await dialog.waitFor({ state: 'hidden' });
    await until(async () => (await focused()) === 'Edit tables');
    await save();

    expect((await apiOf(here).get('/rules')).rules.map(({ rule }) => rule)).toEqual([
      { name: 'tables', when: { name: { endsWith: '.tsv', all: [{ notMatches: 'x*' }] } }, send: 'out/tables/' },
      { name: 'payroll', when: { name: 'PAY_*' }, send: '${env:OUT}/payroll/', enabled: false },
    ]);
    for (const comment of RULES.match(/#.*/g)) expect(here.read('rules/10.yaml')).toContain(comment);
  });

  it('edits watches, the default and event rules, and never saves over a change by hand', async () => {
    const files = { 'more/': '', 'rules/note.cdp': 'note process\ns run task sysopts="true"\npend\n' };
    const { here, page, press, type, see, save, dialog } = await openRules(files);
    await press('Add a watch');
    await type('Folder', 'more');
    await type('Settle', '0s');
    await press('Apply');
    await press('Edit default');
    await page.getByLabel('On success').selectOption('delete');
    await press('Apply');
    await press('Add a rule');
    await page.getByLabel('An event is raised').check();
    await type('Title', 'Disk*');
    await type('Process', 'note.cdp');
    await press('Apply');
    await save();
    here.write({ 'more/a.txt': 'a' });
    await until(() => here.has('out/a.txt') && !here.has('more/a.txt'));
    await page.getByLabel('Event', { exact: true }).check();
    await type('Title', 'DiskLow');
    await see('“rule 3” takes it');

    await page.getByLabel('payroll is enabled').uncheck();
    await press('Review and save');
    await see('none would have gone to another rule');
    appendFileSync(here.path('rules/10.yaml'), '- { name: by hand, when: { name: h }, skip: true }\n');
    const byHand = here.read('rules/10.yaml');
    await press('Save', dialog);
    await see('have changed since they were read');
    expect(here.read('rules/10.yaml')).toBe(byHand);
    await press('Discard and load again');
    await see('by hand');
  });

  it('edits the steps of a rule, and drops no key that was not touched', async () => {
    const rule = {
      name: 'steps',
      when: { name: 'S_*', firstLine: 'HDR,*' },
      hours: { days: ['mon-fri', 'sun'], from: '08:00', to: '18:00' },
      with: '{stem}.xml',
      verify: { header: '^HDR', unique: true },
      run: 'true',
      transform: [{ convert: { from: { codepage: 'UTF-8' }, to: { codepage: 'IBM-037' } } }, 'gzip'],
      send: 'out/',
      trigger: '{name}.done',
      receipt: { watch: 'inbox', name: '{name}.ack', rejected: '{name}.nak' },
      onSuccess: { move: 'sent/', keep: '30d' },
      notify: { to: 'mail', attach: true },
    };
    const here = await site({ rules: [rule], notify: { mail: { url: 'smtp://127.0.0.1:1', to: 'ops@example.com' } } });
    await here.start();
    const { page, go, press, type, see, dialog } = await signIn(here);
    const within = (name) => dialog.getByRole('group', { name: `Settings of ${name}`, exact: true });
    await go('Rules');
    await type('Name', 'S_1.csv');
    await type('First line', 'HDR,1');
    await see('“steps” takes it');
    await press('Edit steps');
    await type('On success: folder', 'done/');
    await within('Hours').getByLabel('To', { exact: true }).fill('19:00');
    await within('Notify').getByLabel('On', { exact: true }).selectOption('failure');
    await within('Trigger').getByLabel('Contents').selectOption('sha256');
    await within('Receipt').getByLabel('Within').fill('2h');
    await page.getByLabel('Transform 2', { exact: true }).selectOption('zip');
    await press('Apply');
    await press('Review and save');
    await press('Save', dialog);
    await see('Saved.');
    expect((await apiOf(here).get('/rules')).rules[0].rule).toEqual({
      ...rule,
      hours: { ...rule.hours, to: '19:00' },
      transform: [rule.transform[0], 'zip'],
      trigger: { name: '{name}.done', contents: 'sha256' },
      receipt: { ...rule.receipt, within: '2h' },
      onSuccess: { move: 'done/', keep: '30d' },
      notify: { ...rule.notify, on: 'failure' },
    });
  });

  it("marks a Process's error in place, saves it once mended, and submits it with a field for each symbol", async () => {
    const { here, page, go, press, type, see } = await openRules({ 'report.txt': 'figures' });
    const text = 'move process\ns1 cpoy from (file=&FROM) to (file=&TO)\npend\n';
    await go('Processes');
    await see('The library is empty');
    await page.getByRole('link', { name: 'New Process' }).click();
    await type('File name', 'move');
    await type('Process text', text);
    await see(/Line 2:\d+/, page.getByRole('list', { name: 'Problems' }));
    expect(await page.locator('.marks > :nth-child(2) mark').count()).toBe(1);
    expect(await page.getByRole('button', { name: 'Save' }).isDisabled()).toBe(true);

    await type('Process text', text.replace('cpoy', 'copy'));
    await press('Save');
    await type('&FROM', 'report.txt');
    await type('&TO', 'out/copy of it.txt');
    expect(here.read('rules/move.cdp')).toBe(text.replace('cpoy', 'copy'));
    await press('Submit');
    await see(/^Succeeded$/, page.getByRole('region', { name: 'Timeline' }));
    expect(here.read('out/copy of it.txt')).toBe('figures');
  });
});
