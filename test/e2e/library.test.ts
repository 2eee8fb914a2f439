import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { promisify } from 'node:util';
import { expect, it } from 'vitest';
import { programPath, site } from '../support/program.ts';

const library = () => pathToFileURL(join(process.env.DROPGATE_TEST_BUILD, 'index.mjs')).href;

/** In a program of its own, which must end by itself. */
async function program(place, body) {
  const text = `import * as dropgate from '${library()}';\n${body}`;
  const { stdout } = await promisify(execFile)(process.execPath, ['--input-type=module', '-e', text], {
    cwd: place.folder,
  });
  return JSON.parse(stdout);
}

it('exports only what it means to keep', async () => {
  const names = await program(await site(), 'console.log(JSON.stringify(Object.keys(dropgate)))');
  expect(names).toEqual(['Fault', 'ProblemsError', 'check', 'connect', 'start']);
});

it('runs an agent in another program, and leaves nothing running after a stop', async () => {
  const place = await site({}, { 'in/a': 'data' });
  const result = await program(
    place,
    `let delivered;
    const seen = new Promise((resolve) => { delivered = resolve; });
    const onLog = (line) => JSON.parse(line).state === 'succeeded' && delivered();
    const agent = await dropgate.start('dropgate.yaml', { onLog });
    await seen;
    const client = await dropgate.connect('dropgate.yaml');
    const { items } = await client.history({ name: 'a' });
    await Promise.all([client.close(), agent.stop()]);
    console.log(JSON.stringify(items));`,
  );
  expect(result).toMatchObject([{ path: 'a', state: 'succeeded' }]);
  expect(place.read('out/a')).toBe('data');
});

it('gives the problems of a wrong configuration as data', async () => {
  const [checked, thrown] = await program(
    await site({ wacth: [] }),
    `const error = await dropgate.start('dropgate.yaml').catch((error) => error);
    console.log(JSON.stringify([await dropgate.check('dropgate.yaml'), error instanceof dropgate.ProblemsError && error.problems]));`,
  );
  expect(checked).toMatchObject([{ severity: 'error', message: expect.stringContaining('Did you mean "watch"') }]);
  expect(thrown).toEqual(checked);
});

it('shows the demo with every kind of outcome', async () => {
  const env = { ...process.env, DROPGATE_PROGRAM: programPath() };
  const { stdout } = await promisify(execFile)(process.execPath, ['scripts/demo.mjs'], { env });
  const files = stdout.slice(stdout.indexOf('Where the files are now'));
  for (const name of [
    'inbox/draft budget.txt',
    'outbox/large/INV_year.csv.lines',
    'outbox/reports/EMEA/EMEA_q4.pdf',
    'sent/INV_1001.csv',
  ]) {
    expect(files).toContain(name);
  }
});
