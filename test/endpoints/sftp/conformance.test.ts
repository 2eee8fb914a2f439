import { afterAll, beforeAll, describe } from 'vitest';
import { openEndpoint } from '../../../src/endpoints/open-endpoint.ts';
import { startProxy } from '../../support/proxy.ts';
import { scratch } from '../../support/scratch.ts';
import { hasSshd, startSshd } from '../../support/sshd.mjs';
import { conformance, endpointContext, onDisk, partnerSettings } from '../conformance.ts';

describe.skipIf(!hasSshd())('with OpenSSH', () => {
  let sshd;
  beforeAll(async () => {
    sshd = await startSshd();
  });
  afterAll(() => sshd?.stop());

  const start = async () => {
    const root = scratch();
    const proxy = await startProxy(sshd.port);
    const settings = { ...sshd.partner, url: `sftp://${sshd.user}@127.0.0.1:${proxy.port}` };
    const open = (changes) => openEndpoint(partnerSettings({ ...settings, ...changes }), endpointContext());
    return { root, proxy, open, files: onDisk(root) };
  };
  conformance('SFTP', start, { refuses: /^latin/ });
});
