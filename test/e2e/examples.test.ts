import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { mailServer } from '../notify/receivers.ts';
import { dropgate, launch } from '../support/program.ts';
import { freePort, scratch, writeTree } from '../support/scratch.ts';
import { until } from '../support/wait.ts';

/** The shipped files as `init` copies them. Only the port and `changes` differ. */
async function example(config, changes = {}) {
  const cwd = scratch();
  expect((await dropgate(['init'], { cwd })).code).toBe(0);
  const read = (name) => readFileSync(join(cwd, name), 'utf8');
  let text = read(config).replace(/^listen: \S+/m, `listen: 127.0.0.1:${await freePort()}`);
  for (const [from, to] of Object.entries(changes)) {
    expect(text).toContain(from);
    text = text.replace(from, to);
  }
  writeFileSync(join(cwd, config), text);
  return {
    cwd,
    read,
    has: (name) => existsSync(join(cwd, name)),
    write: (files) => writeTree(cwd, files),
    run: (...args) => dropgate([...args, '-c', config], { cwd }),
    start: () => launch(['run', '-c', config], { cwd }),
  };
}

describe('the shipped examples', () => {
  it('give a large invoice to the size rule, a small one to the name rule, and the rest to the default', async () => {
    const site = await example('config/dropgate.yaml');
    const large = 'x'.repeat(1_000_001);
    site.write({
      'data/inbox/east/INV_1.csv': large,
      'data/inbox/INV_2.csv': 'small',
      'data/inbox/a/b/c.txt': 'other',
    });
    expect(await site.run('run', '--once')).toMatchObject({ code: 0 });
    expect(site.read('data/outbox/large-invoices/east/INV_1.csv') === large).toBe(true);
    expect(['outbox/invoices/INV_2.csv', 'sent/INV_2.csv'].map((name) => site.read(`data/${name}`))).toEqual([
      'small',
      'small',
    ]);
    expect(site.read('data/outbox/a/b/c.txt')).toBe('other');
    expect(['outbox/invoices/east/INV_1.csv', 'inbox/INV_2.csv'].filter((name) => site.has(`data/${name}`))).toEqual(
      [],
    );
  });

  it("give the default Process the found file's path, whatever its name", async () => {
    const site = await example('rules/examples/default-process/dropgate.yaml');
    const [data, name] = ['data/examples/default-process', `it's "a" $(id) &NAME *.txt`];
    site.write({ [`${data}/inbox/${name}`]: 'whole' });
    expect(await site.run('run', '--once')).toMatchObject({ code: 0 });
    expect(site.read(`${data}/outbox/${name}`)).toBe('whole');
    expect(site.read(`${data}/delivered.txt`)).toBe(`${join(site.cwd, data, 'inbox', name)}\n`);
  });

  it('submit the error Process and mail an administrator for IndexOutOfRange, and for no other event', async () => {
    const { url, mails } = await mailServer();
    const site = await example('rules/examples/index-out-of-range/dropgate.yaml', { 'smtp://127.0.0.1:25': url });
    await site.start().logged('dropgate is ready');
    await site.run('event', 'NullReferenceException');
    await site.run('event', 'IndexOutOfRangeException', '--contents', 'at Orders.Total()\n$(id)');
    await until(() => mails.length > 0);
    expect(mails).toMatchObject([{ to: ['admin@example.com'], subject: expect.stringMatching('IndexOutOfRange') }]);
    const log = 'data/examples/index-out-of-range/errors.txt';
    expect(await until(() => site.read(log))).toBe('IndexOutOfRangeException\nat Orders.Total()\n$(id)\n\n');
  });

  it('tell someone when the statement is late', async () => {
    const { url, mails } = await mailServer();
    const changes = { 'smtp://127.0.0.1:25': url, "'0 9 * * *'": "'*/2 * * * * *'" };
    const site = await example('rules/examples/late-file/dropgate.yaml', changes);
    site.write({ 'data/examples/late-file/inbox/': '' });
    site.start();
    await until(() => mails.length > 0);
    expect(mails[0]).toMatchObject({
      to: ['ops@example.com'],
      text: expect.stringMatching(/statement.*No STMT_\*\.csv/s),
    });
  });
});
