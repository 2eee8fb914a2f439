import { afterAll, beforeAll, describe } from 'vitest';
import { scratch } from '../../support/scratch.ts';
import { hasSshd, startSshd } from '../../support/sshd.mjs';
import { conformance } from '../conformance.ts';
import { behindProxy, onDisk } from '../transfers.ts';

describe.skipIf(!hasSshd())('with OpenSSH', () => {
  let sshd;
  beforeAll(async () => {
    sshd = await startSshd();
  });
  afterAll(() => sshd?.stop());

  conformance('SFTP', (root = scratch()) => behindProxy(sshd, root, onDisk(root)), { refuses: /^latin/ });
});
