import { expect, it } from 'vitest';
import { networkWarning } from '../../src/wiring/open-core-store.ts';

it('warns of a state folder on a network file system, and of no other', () => {
  const [nfs, cifs, ext4] = [0x6969, 0xff534d42, 0xef53];
  expect(networkWarning('/mnt/state', nfs)).toMatch(/\/mnt\/state is on NFS.*PostgreSQL/);
  expect(networkWarning('/mnt/state', cifs | 0)).toContain('is on SMB');
  expect(networkWarning('/var/state', ext4)).toBeUndefined();
});
