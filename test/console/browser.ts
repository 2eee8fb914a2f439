import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { chromium } from 'playwright-core';
import { afterAll, expect, onTestFinished } from 'vitest';
import { apiOf } from '../support/api.ts';

const executablePath =
  process.env.CHROMIUM ??
  process.env.PATH.split(delimiter)
    .flatMap((folder) => ['chromium', 'chromium-browser', 'google-chrome'].map((name) => join(folder, name)))
    .find((path) => existsSync(path));

/** In CI a missing browser is a failure, so its suites run there regardless. */
export const hasChromium = executablePath !== undefined || Boolean(process.env.CI);
if (!hasChromium) console.warn('Skipping the console tests. To run them: apt-get install chromium');

let launched;
afterAll(async () => (await launched)?.close());

/**
 * A page in a fresh profile. The test fails if it throws, opens an alert, breaks the content security policy or asks
 * for anything outside the site.
 */
export async function openPage(site, options) {
  if (!executablePath) throw new Error('Chromium is not installed: apt-get install chromium');
  // No name resolves, which also keeps the browser's own services off the network.
  launched ??= chromium.launch({ executablePath, args: ['--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1'] });
  const context = await (await launched).newContext(options);
  context.setDefaultTimeout(60_000);
  const page = await context.newPage();
  const wrongs = [];
  page.on('pageerror', (error) => wrongs.push(error.stack));
  page.on('console', (line) => line.text().includes('Content Security Policy') && wrongs.push(line.text()));
  page.on(
    'request',
    (request) =>
      /^(data:|blob:)/.test(request.url()) || request.url().startsWith(site.url) || wrongs.push(request.url()),
  );
  page.on('dialog', (dialog) => {
    if (dialog.type() !== 'beforeunload') wrongs.push(`alert: ${dialog.message()}`);
    return dialog.accept();
  });
  onTestFinished(async () => {
    await context.close();
    expect(wrongs).toEqual([]);
  });
  return page;
}

/** A page that is signed in to a running site, with short ways to do what a person does. */
export async function signIn(site, { role, ...options } = {}) {
  const page = await openPage(site, options);
  const { secret } = await apiOf(site).post('/sign-in-links', { role });
  await page.goto(`${site.url}/#sign-in=${secret}`);
  await page.getByRole('heading', { name: 'Overview' }).waitFor();
  return {
    page,
    go: (name) => page.getByRole('navigation', { name: 'Console' }).getByRole('link', { name }).click(),
    press: (name, within = page) => within.getByRole('button', { name, exact: true }).click(),
    type: (label, text) => page.getByLabel(label, { exact: true }).fill(text),
    see: (text, within = page) => within.getByText(text).first().waitFor(),
    row: (text) => page.getByRole('row').filter({ hasText: text }),
    dialog: page.getByRole('dialog'),
  };
}
