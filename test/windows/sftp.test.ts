import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { scratch } from '../support/scratch.ts';
import { startSshd } from '../support/sshd.mjs';
import { onWindows, windowsSite } from './wine.ts';

onWindows('SFTP from Windows', () => {
  let sshd;
  beforeAll(async () => {
    sshd = await startSshd();
  });
  afterAll(() => sshd.stop());

  const siteOf = (settings, files) =>
    windowsSite(
      { partners: { bank: { ...sshd.partner, key: 'id' } }, ...settings },
      { id: readFileSync(sshd.partner.key, 'utf8'), ...files },
    );
  const fetching = (folder, more) =>
    siteOf({ watch: [{ name: 'bank', path: `bank:${folder}`, settle: '0s' }], ...more });

  it('sends a tree', async () => {
    const far = scratch();
    const watch = [{ name: 'inbox', path: 'in', settle: '0s', recursive: true }];
    const site = await siteOf({ watch, default: { send: `bank:${far}/` } }, { 'in/sub/ä.txt': 'text' });
    expect(await site.run('run', '--once')).toMatchObject({ code: 0 });
    expect(readFileSync(join(far, 'sub/ä.txt'), 'utf8')).toBe('text');
  });

  it('fetches what Windows can hold, and leaves the rest with the cause', async () => {
    const causes = {
      'x\\..\\..\\climbed.txt': 'would lead to another folder',
      'q?.txt': 'holds the character ?',
      'a:b.txt': 'holds the character :',
      NUL: 'is that of a device',
      'dot.': 'ends in a dot',
    };
    const far = scratch({ 'good.txt': 'good', ...Object.fromEntries(Object.keys(causes).map((name) => [name, name])) });
    const site = await fetching(far);
    const { code, output } = await site.run('run', '--once');
    for (const cause of Object.values(causes)) expect(output).toContain(cause);
    expect([code, site.list('out'), site.has('climbed.txt')]).toEqual([1, ['good.txt'], false]);
    expect(readdirSync(far).sort()).toEqual(Object.keys(causes).sort());
  });

  it('lets no name replace one that differs only in case', async () => {
    const far = scratch({ 'Report.txt': 'Report.txt', 'report.txt': 'report.txt' });
    const site = await fetching(far);
    expect((await site.run('run', '--once')).output).toContain('cannot tell its name from');
    const [delivered] = site.list('out');
    expect(site.read(`out/${delivered}`)).toBe(delivered);
    expect([delivered, ...readdirSync(far)].sort()).toEqual(['Report.txt', 'report.txt']);
  });
});
