import { mkdirSync, mkdtempSync, readFileSync, renameSync, rmSync, statSync, symlinkSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { until } from '../support/wait.ts';
import { node, onWindows, SUPPORT, windowsSite } from './wine.ts';

/** Another file system, under a drive letter or as a share. */
function attach(device) {
  const folder = mkdtempSync('/dev/shm/dropgate-');
  const link = join(process.env.WINEPREFIX, 'dosdevices', device);
  mkdirSync(join(link, '..'), { recursive: true });
  symlinkSync(folder, link);
  onTestFinished(() => {
    rmSync(link);
    rmSync(folder, { recursive: true });
  });
  return (name) => readFileSync(join(folder, name), 'utf8');
}

onWindows('a watch on Windows', () => {
  it('delivers each file once and whole, leaves out its own folders, and stops when asked', async () => {
    const large = 'x'.repeat(3_000_000);
    const site = await windowsSite(
      (root) => ({
        state: 'IN\\State',
        watch: [{ name: 'inbox', path: `${root}\\in`, settle: '0s', recursive: true, ignore: ['sub\\*.part'] }],
        default: { send: 'out\\', onSuccess: { move: 'In\\Done' } },
        rules: [
          {
            name: 'eu',
            when: { fullPath: `${root}\\IN\\eu\\*.csv` },
            send: 'europe\\%FA_NOT_PATH.',
            onSuccess: 'delete',
          },
        ],
      }),
      { 'in/early.txt': 'early', 'in/done/': '', 'tree/a/b/deep.txt': 'deep', 'old.txt': 'old' },
    );
    const agent = await site.start();
    utimesSync(site.path('old.txt'), 1e9, 1e9);
    for (const name of ['tree', 'old.txt']) renameSync(site.path(name), site.path(`in/${name}`));
    site.write({ "in/März & 50% ^!'.txt": 'odd', 'in/large.bin': large, 'in/eu/a.csv': 'eu', 'in/sub/a.part': '' });
    const names = ["März & 50% ^!'.txt", 'early.txt', 'large.bin', 'old.txt', 'tree'];
    await until(() => site.list('in/done').length === 5 && site.has('in/done/tree/a/b/deep.txt'), agent.output, 45_000);
    await until(() => !site.has('in/eu/a.csv'), agent.output);
    expect(await site.run('stop')).toMatchObject({ code: 0 });
    expect(await agent.ended()).toMatchObject({ code: 0 });
    expect(await site.run('run', '--once')).toMatchObject({ code: 0 });
    expect(site.list('out')).toEqual(names);
    expect(site.list('in/done')).toEqual(names);
    expect([site.read('out/large.bin') === large, site.read('europe/a.csv')]).toEqual([true, 'eu']);
    expect(JSON.parse((await site.run('history', '--json')).output)).toHaveLength(6);
  });

  it('waits for writers, whatever they share, and not for a reader', async () => {
    const site = await windowsSite({ default: { send: 'out\\', ifExists: 'rename' } }, { 'in/read.txt': 'read' });
    const [closeReader, ...closers] = await Promise.all([
      site.hold('in\\read.txt', 'read', '7'),
      ...['0', '1', '7'].map((share) => site.hold(`in\\${share}.txt`, 'write', share, ', second half')),
    ]);
    const agent = await site.start();
    await until(() => site.has('out/read.txt'), agent.output);
    site.write({ 'in/later.txt': 'later' });
    await until(() => site.has('out/later.txt'), agent.output);
    expect(site.list('out')).toEqual(['later.txt', 'read.txt']);
    await Promise.all([closeReader, ...closers].map((close) => close()));
    await until(() => site.list('out').filter((name) => /^\d/.test(name)).length === 3, agent.output);
    for (const share of '017') expect(site.read(`out/${share}.txt`)).toBe('first half, second half');
  });

  it('says that a reader holds the target, and replaces it afterwards', async () => {
    const site = await windowsSite({}, { 'in/a.txt': 'new', 'out/a.txt': 'old' });
    const close = await site.hold('out\\a.txt', 'read', '1');
    const agent = await site.start();
    await agent.logged('another program has it open');
    expect([site.read('in/a.txt'), site.read('out/a.txt')]).toEqual(['new', 'old']);
    await close();
    await until(() => site.list('in').length === 0, agent.output);
    expect([site.list('out'), site.read('out/a.txt')]).toEqual([['a.txt'], 'new']);
  });

  it('waits for a drive that is away, moves to it, and appends on a share', async () => {
    const share = attach('unc/srv/share');
    const site = await windowsSite(
      { default: { send: '\\\\srv\\share\\all.txt', ifExists: 'append', onSuccess: { move: 'R:\\done\\' } } },
      { 'in/a.txt': 'same\n', 'in/b.txt': 'same\n' },
    );
    const agent = await site.start();
    await agent.logged('The drive or share R:\\\\ is not there');
    const archive = attach('r:');
    await until(() => site.list('in').length === 0, agent.output, 45_000);
    expect([share('all.txt'), archive('done/a.txt'), archive('done/b.txt')]).toEqual([
      'same\nsame\n',
      'same\n',
      'same\n',
    ]);
  });

  it('keeps other users out of the state folder', async () => {
    const site = await windowsSite();
    await site.run('run', '--once');
    const { output } = await node([`${SUPPORT}\\access.cjs`, `${site.root}\\state`]).ended();
    expect(output).toMatch(/;;;SY\).*;;;S-1-5-21-/);
    expect(output).not.toMatch(/;;;(WD|BU|AU)\)/);
    // Wine turns the list into a mode.
    expect(statSync(site.path('state')).mode & 0o007).toBe(0);
  });
});
