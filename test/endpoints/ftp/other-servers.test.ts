import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { hasUnpackedServers, startProftpd, startPureFtpd } from '../../support/unpacked-servers.mjs';
import { throughProxy } from '../../support/vsftpd.mjs';
import { atHome } from '../at-home.ts';
import { conformance } from '../conformance.ts';
import { connectTo, deliver, onDisk } from '../transfers.ts';

describe.skipIf(!hasUnpackedServers()).each([
  ['ProFTPD', () => startProftpd('ftp', ['AllowOverwrite on', 'AllowStoreRestart on']), /\n/],
  ['Pure-FTPd', () => startPureFtpd(), /\n/],
])('with %s', (name, start, refuses) => {
  let server;
  beforeAll(async () => {
    server = await start();
  });
  afterAll(() => server?.stop());

  conformance(name, () => atHome(server, { rewrite: throughProxy }), { lacks: ['links'], refuses });
});

describe.skipIf(!hasUnpackedServers())('with Pure-FTPd and its limits', () => {
  async function pureFtpd(...options) {
    const server = await startPureFtpd(options);
    onTestFinished(() => server.stop());
    return { partner: server.partner, files: onDisk(server.home) };
  }

  it('names the setting for a server without dot files, and delivers with it', async () => {
    const { partner, files } = await pureFtpd('--prohibitdotfileswrite');
    await expect(deliver(await connectTo(partner), '/a', 'x')).rejects.toThrow("temporaryName: '{name}.part'");
    await deliver(await connectTo({ ...partner, temporaryName: '{name}.part' }), '/a', 'x');
    expect(files.all()).toEqual(['a']);
  });

  it('tells a listing that was cut', async () => {
    const { partner, files } = await pureFtpd('--limitrecursion', '4:4');
    for (const name of 'abcdefgh') files.put(name, name);
    await expect((await connectTo(partner)).list('/')).rejects.toThrow('cut the listing short');
  });
});
