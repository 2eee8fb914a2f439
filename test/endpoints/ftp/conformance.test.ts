import { afterAll, beforeAll, describe } from 'vitest';
import { scratch } from '../../support/scratch.ts';
import { hasVsftpd, startVsftpd, throughProxy } from '../../support/vsftpd.mjs';
import { conformance } from '../conformance.ts';
import { behindProxy, onDisk } from '../transfers.ts';

describe.skipIf(!hasVsftpd())('with vsftpd', () => {
  let server;
  beforeAll(async () => {
    server = await startVsftpd();
  });
  afterAll(() => server?.stop());

  const start = (root = scratch()) => behindProxy(server, root, onDisk(root), { rewrite: throughProxy });
  // vsftpd does not let the anonymous login set permissions.
  conformance('FTP', start, { lacks: ['links', 'modes'], refuses: /\n/ });
});
