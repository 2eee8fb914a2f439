import { existsSync, writeFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { canMountDisks, privateDisks } from '../support/disks.ts';
import { site } from '../support/program.ts';
import { installed } from '../support/servers.mjs';

const files = { 'in/Report.txt': 'upper', 'in/report.txt': 'lower' };
const settings = { default: { send: 'out/', onSuccess: 'delete' } };

it('delivers names that differ only in case to a target that tells them apart', async () => {
  const { run, read } = await site(settings, files);
  expect(await run(['run', '--once'])).toMatchObject({ code: 0 });
  expect([read('out/Report.txt'), read('out/report.txt')]).toEqual(['upper', 'lower']);
});

const hasExfat =
  canMountDisks && existsSync('/dev/fuse') && installed('/usr/sbin/mount.exfat-fuse', 'exfat-fuse exfatprogs');

describe.runIf(hasExfat)('an exFAT disk', () => {
  /** Runs dropgate once with out/ on such a disk, and gives the files that are there afterwards. */
  async function deliver(own, tree) {
    const { path, run, list } = await site({ ...settings, ...own }, tree);
    const disks = await privateDisks();
    writeFileSync(path('disk.img'), Buffer.alloc(8 * 1024 * 1024));
    disks.run('mkfs.exfat', path('disk.img'));
    disks.run('mount', '-t', 'exfat-fuse', '-o', 'loop', path('disk.img'), path('out'));
    try {
      const { stdout, stderr } = await run(['run', '--once'], { through: disks.through });
      const there = disks.run('sh', '-c', 'cd "$0" && grep -r "" .', path('out')).trim().split('\n');
      return { said: stdout + stderr, there, left: list('in') };
    } finally {
      disks.run('umount', path('out'));
    }
  }

  it('gets one of two names that differ in case, and no name that it cannot hold', async () => {
    const { said, there, left } = await deliver({}, { ...files, 'in/q?.txt': 'q' });
    expect(said).toContain('cannot tell its name from');
    expect(said).toContain('holds the character ?');
    expect([
      [['./Report.txt:upper'], ['q?.txt', 'report.txt']],
      [['./report.txt:lower'], ['Report.txt', 'q?.txt']],
    ]).toContainEqual([there, left]);
  });

  it('gets one of two such names that a wildcard finds', async () => {
    const process = 'p process\ns copy from (file=src/*.txt pnode) to (file=out/ pnode)\npend\n';
    const tree = { 'p.cdp': process, 'in/go': 'go', 'src/A.txt': 'upper', 'src/a.txt': 'lower' };
    const { said, there } = await deliver({ default: { process: 'p.cdp' } }, tree);
    expect(said).toContain('cannot tell its name from');
    expect(there).toEqual(['./A.txt:upper']);
  });
});
