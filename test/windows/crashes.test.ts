import { renameSync } from 'node:fs';
import { expect, it } from 'vitest';
import { onWindows, SUPPORT, windowsSite } from './wine.ts';

const LARGE = 'payroll\n'.repeat(1_200_000);

onWindows('a crash on Windows', () => {
  it.for([
    ['after the temporary file is made', 'after openSync out.\\.dropgate-', 'small'],
    ['amid a large file', 'before datasync ^2$', LARGE],
    ['before the file gets its name', 'before renameSync out.a\\.txt$', 'small'],
    ['after the file has its name', 'after renameSync out.a\\.txt$', 'small'],
    ['after the source is put aside', 'after renameSync in.a\\.txt>', 'small'],
    ['after the source is deleted', 'after unlinkSync in.\\.dropgate-', 'small'],
  ])('delivers once: %s', async ([, moment, text]) => {
    const site = await windowsSite({ queue: { checkpoint: '1MB' } }, { 'in/a.txt': text, 'taken/': '' });
    const killed = site.launch(['run', '--once'], {
      before: ['-r', `${SUPPORT}\\kill-at.cjs`],
      env: { KILL_AT: moment },
    });
    expect((await killed.ended()).output).toContain('struck');
    // As a job downstream does, so that a second delivery would show.
    const isTaken = site.has('out/a.txt');
    if (isTaken) renameSync(site.path('out/a.txt'), site.path('taken/a.txt'));
    expect(await site.run('run', '--once')).toMatchObject({ code: 0 });
    expect([site.list('in'), site.list('out')]).toEqual([[], isTaken ? [] : ['a.txt']]);
    expect(site.read(isTaken ? 'taken/a.txt' : 'out/a.txt') === text).toBe(true);
  });
});
