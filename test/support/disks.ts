import { execFileSync, spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdirSync, truncateSync, writeFileSync } from 'node:fs';
import { onTestFinished } from 'vitest';

export const canMountDisks =
  process.getuid?.() === 0 && existsSync('/dev/loop-control') && spawnSync('unshare', ['-m', 'true']).status === 0;

// The shutdown ioctl of ext4 and XFS, told not to flush its log: all that was not synced is lost.
const CUT_POWER = `import fcntl, os, struct, sys
fcntl.ioctl(os.open(sys.argv[1], os.O_RDONLY), 0x8004587d, struct.pack('I', 2))`;

/** Real file systems on loop devices, in a mount namespace that ends with the test. Programs enter it by `through`. */
export async function privateDisks() {
  const holder = spawn('unshare', ['-m', 'sh', '-c', 'echo && exec cat']);
  await once(holder.stdout, 'data');
  const through = ['nsenter', '-t', String(holder.pid), '-m'];
  const run = (...command) => execFileSync(through[0], [...through.slice(1), ...command], { encoding: 'utf8' });
  const frozen = new Set();
  onTestFinished(async () => {
    for (const disk of frozen) disk.thaw();
    holder.kill('SIGKILL');
    await once(holder, 'exit');
  });

  function add(point, type = 'ext4', ...options) {
    const image = `${point}.img`;
    mkdirSync(point, { recursive: true });
    writeFileSync(image, '');
    truncateSync(image, (type === 'xfs' ? 320 : 32) * 1024 * 1024);
    run(`mkfs.${type}`, '-q', ...options, image);
    const disk = {
      /** Where the test itself finds a name on it. */
      path: (name = '') => `/proc/${holder.pid}/root${point}/${name}`,
      mount: () => run('mount', '-o', 'loop', image, point),
      unmount: () => run('umount', '--lazy', point),
      sync: () => run('sync', '-f', point),
      /** Every write to it hangs until `thaw`. */
      freeze() {
        run('fsfreeze', '-f', point);
        frozen.add(disk);
      },
      thaw: () => frozen.delete(disk) && run('fsfreeze', '-u', point),
      /** The program loses its power with the disk. The disk is back afterwards. */
      async cutPower(program) {
        program?.child.kill('SIGSTOP');
        run('python3', '-c', CUT_POWER, point);
        await program?.stop('SIGKILL');
        run('umount', point);
        disk.mount();
      },
    };
    disk.mount();
    return disk;
  }
  return { through, run, add };
}
