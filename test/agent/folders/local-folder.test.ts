import { describe, expect, it } from 'vitest';
import { createLane } from '../../../src/agent/folders/lane.ts';
import { grainOf, mountOf, parseMounts } from '../../../src/base/mounts.ts';
import { until } from '../../support/wait.ts';

describe('mounts', () => {
  const mounts = parseMounts(
    '/dev/a / ext4 rw 0 0\nauto /mnt/my\\040share autofs rw 0 0\nh:/x /mnt/my\\040share nfs4 rw 0 0\n',
  );

  it('finds the mount that is on top at a path', () => {
    expect(mountOf('/mnt/my share/in', mounts)).toMatchObject({ point: '/mnt/my share', type: 'nfs4' });
    expect(mountOf('/mnt/my shared', mounts).point).toBe('/');
  });

  it('trusts file times to tell every change only where the kernel promises it', () => {
    const grains = [grainOf(mounts[0], '6.13.0'), grainOf(mounts[0], '6.8.0-31-generic'), grainOf(mounts[2], '7.0.1')];
    expect(grains).toEqual([0, 12, 12]);
  });
});

describe('calls to a mount that hangs', () => {
  it('fail without taking more threads, and work again when it answers', async () => {
    const lane = createLane(30);
    let answer;
    let started = 0;
    const quick = async () => ++started;
    await expect(
      lane(
        () =>
          new Promise((resolve) => {
            answer = resolve;
          }),
      ),
    ).rejects.toThrow('has not answered');
    await expect(lane(quick)).rejects.toThrow('has not answered');
    expect(started).toBe(0);
    answer();
    expect(await until(() => lane(quick))).toBe(1);
  });
});
